"""`gpu-mokp verify`: recompute a result from its instance."""

from pathlib import Path

import click

from gpu_mokp._cli.instance_options import InstanceReader, instance_options


@click.command("verify")
@click.argument("instance_path", metavar="INSTANCE", type=Path)
@click.argument("result_path", metavar="RESULT", type=Path)
@instance_options
def command(instance_path: Path, result_path: Path, read_instance: InstanceReader) -> None:
    """Check a result against its instance, in exact arithmetic.

    Recomputes feasibility, objectives and non-dominance without the solver's code, and exits 1
    on any fault. RESULT is a .json or .npz result. The rules, and a table's objectives and
    limits, are the result's unless you give them.
    """
    from gpu_mokp._analysis.verify import verify
    from gpu_mokp._cli.as_solved import read_as_solved
    from gpu_mokp._io.results import read_result
    from gpu_mokp._io.wording import counted

    result = read_result(result_path)
    instance = read_as_solved(instance_path, read_instance, result.instance)
    verify(instance, result)
    bounds = "" if result.certificate is None else ", within the certificate's bounds"
    click.echo(
        f"OK: {counted(len(result), 'point')}, feasible, as stated, distinct and "
        f"mutually non-dominated{bounds}"
    )
