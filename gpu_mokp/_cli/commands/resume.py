"""`gpu-mokp resume`."""

import sys
from pathlib import Path
from typing import Any

import click

from gpu_mokp._cli.run_options import run_options


@click.command("resume", short_help="Go on with a run from its checkpoint.")
@click.argument("checkpoint", type=click.Path(path_type=Path))
@run_options
@click.option(
    "--saved-instance",
    is_flag=True,
    help="Go on with the checkpoint's copy of the instance, though its file has changed.",
)
def command(checkpoint: Path, outputs: tuple[Path, ...], **options: Any) -> None:
    """Go on with the run that saved CHECKPOINT, and keep saving to it.

    --iterations is the total, and --time-limit counts from now. With neither, and without
    --exact or --epsilon, what is left of the run's own limits applies.
    """
    from gpu_mokp._cli.delivery import check_paths, deliver
    from gpu_mokp._engine.solve import resume

    check_paths(outputs, checkpoint, None)
    progress = sys.stderr.isatty()
    deliver(lambda: resume(checkpoint, progress=progress, **options), outputs, checkpoint)
