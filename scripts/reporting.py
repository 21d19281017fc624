"""What the benchmarks share: their data, their tables, and the targets that they check."""

import platform
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path

import click
import numpy as np

import gpu_mokp
from gpu_mokp._engine.backends import open_backend
from gpu_mokp._io.instances import read_known_front
from gpu_mokp._model.problem import Array

data_option = click.option(
    "--data",
    envvar="GPU_MOKP_DATA",
    required=True,
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="The folder of public instances.  [default: GPU_MOKP_DATA]",
)


def published_front(data: Path, path: Path) -> Array | None:
    """In the instance's own signs."""
    for listed in data / "fronts" / f"{path.name}.exact", path.with_suffix(".exact"):
        if listed.exists():
            return np.loadtxt(listed, ndmin=2)
    return read_known_front(path)


def working_backends() -> dict[str, str]:
    """Each backend that runs here, with its description."""
    found = {}
    for name in ("cuda", "cpu", "numpy"):
        with suppress(gpu_mokp.BackendError), closing(open_backend(name)) as backend:
            found[name] = backend.description
    return found


def describe_machine() -> str:
    backends = "; ".join(f"{name} ({text})" for name, text in working_backends().items())
    return f"gpu-mokp {gpu_mokp.__version__} on {platform.machine()}: {backends}"


class Table:
    """A Markdown table that prints each row as it comes."""

    def __init__(self, *titles: str) -> None:
        click.echo()
        self.row(*titles)
        click.echo("|---" * len(titles) + "|")

    def row(self, *cells: object) -> None:
        click.echo(f"| {' | '.join(map(str, cells))} |")


class Targets:
    def __init__(self) -> None:
        self._missed: list[str] = []

    def expect(self, is_met: bool, miss: str) -> None:
        if not is_met:
            self._missed.append(miss)

    def check(self, what: str, is_met: bool, target: str) -> str:
        """The target as a table shows it."""
        self.expect(is_met, what)
        return target if is_met else f"{target} (missed)"

    def finish(self) -> None:
        if self._missed:
            click.echo()
            raise click.ClickException("\n- ".join(["targets missed:", *self._missed]))


def spread(values: Sequence[float], form: str) -> str:
    low, high = format(min(values), form), format(max(values), form)
    return low if low == high else f"{low} to {high}"
