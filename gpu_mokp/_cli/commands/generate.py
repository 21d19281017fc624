"""`gpu-mokp generate`: write a random instance."""

from pathlib import Path

import click

from gpu_mokp._io.files import check_writable
from gpu_mokp._model.choices import SHAPE_NAMES


@click.command("generate", context_settings={"show_default": True})
@click.option("--items", type=int, required=True, metavar="N", help="Number of items.")
@click.option(
    "--shape",
    type=click.Choice(SHAPE_NAMES),
    default="uniform",
    metavar="NAME",
    help=f"The recipe, which has its own defaults: {', '.join(SHAPE_NAMES)}.",
)
@click.option(
    "--objectives", type=int, metavar="O", help="Number of objectives.  [default: 2 for uniform]"
)
@click.option(
    "--constraints",
    type=int,
    metavar="M",
    help="Number of constraints.  [default: O for uniform]",
)
@click.option("--seed", type=int, default=0, metavar="S", help="The same seed, the same instance.")
@click.option(
    "--correlation",
    default=0.0,
    metavar="R",
    help="For uniform: between the profits of any two objectives, from -1/(O-1) to 1.",
)
@click.option(
    "--tightness",
    type=float,
    metavar="T",
    help="Each capacity as a share of the total weight.  [default: 0.5 for uniform]",
)
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    required=True,
    metavar="FILE",
    help=".json or .npz; any other name gets the Zitzler-Thiele format, or JSON if M is not O.",
)
def command(
    items: int,
    shape: str,
    objectives: int | None,
    constraints: int | None,
    seed: int,
    correlation: float,
    tightness: float | None,
    out: Path,
) -> None:
    """Write a random instance, shaped like a benchmark or a real table."""
    from gpu_mokp._io.instances import write_instance
    from gpu_mokp._io.wording import describe_size
    from gpu_mokp._model.generate import generate

    check_writable(out)
    instance = generate(
        items,
        objectives,
        constraints,
        seed=seed,
        correlation=correlation,
        tightness=tightness,
        shape=shape,
    )
    write_instance(instance, out)
    click.echo(f"{click.format_filename(out)}: {describe_size(instance)}")
