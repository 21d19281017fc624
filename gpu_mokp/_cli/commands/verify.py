"""`gpu-mokp verify`: recompute a result from its instance."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from gpu_mokp._cli.instance_options import InstanceReader, instance_options
from gpu_mokp._model.errors import notices

if TYPE_CHECKING:
    from gpu_mokp._model.instance import Instance


@click.command("verify")
@click.argument("instance_path", metavar="INSTANCE", type=Path)
@click.argument("result_path", metavar="RESULT", type=Path)
@instance_options
def command(instance_path: Path, result_path: Path, read_instance: InstanceReader) -> None:
    """Check a result against its instance, in exact arithmetic.

    Recomputes feasibility, objectives and non-dominance without the solver's code, and exits 1
    on any fault. RESULT is a .json or .npz result. For a table, the objectives and the limits
    are the result's unless you give them.
    """
    from gpu_mokp._analysis.verify import verify
    from gpu_mokp._io.results import read_result
    from gpu_mokp._io.wording import counted

    result = read_result(result_path)
    instance = _with_columns_of(result.instance, read_instance, instance_path)(instance_path)
    verify(instance, result)
    bounds = "" if result.certificate is None else ", within the certificate's bounds"
    click.echo(
        f"OK: {counted(len(result), 'point')}, feasible, as stated, distinct and "
        f"mutually non-dominated{bounds}"
    )


def _with_columns_of(solved: "Instance", reader: InstanceReader, path: Path) -> InstanceReader:
    """For a table, a reader that takes from `solved` the columns that no flag gives."""
    from gpu_mokp._io.instances import detect_format
    from gpu_mokp._io.instances.source import Source
    from gpu_mokp._io.wording import number
    from gpu_mokp._model.names import one_line

    options = dict(reader.options)
    # Looking into a pipe would use it up.
    found = options["format"] or (
        path.is_file() and detect_format(Source(path, options["encoding"]))
    )
    if found != "table":
        return reader
    if not options["maximize"] and not options["minimize"]:
        senses = list(zip(solved.objective_names, solved.minimize, strict=True))
        options["maximize"] = [name for name, minimize in senses if not minimize]
        options["minimize"] = [name for name, minimize in senses if minimize]
    if given := options["limits"]:
        # The order of the limits is part of an instance's hash, but no part of the problem.
        order = {name: k for k, name in enumerate(solved.constraint_names)}
        limits = {name: given[name] for name in sorted(given, key=lambda n: order.get(n, 0))}
    else:
        limits = dict(zip(solved.constraint_names, solved.capacities.tolist(), strict=True))
        stated = "; ".join(f"{one_line(name)} {number(limit)}" for name, limit in limits.items())
        notices.info("limits taken from the result: %s", stated)
    return InstanceReader(options | {"limits": limits})
