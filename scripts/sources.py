"""Where a benchmark's instance comes from, in a form that another process can be sent."""

from pathlib import Path
from typing import NamedTuple

import click

import gpu_mokp
from gpu_mokp import Instance
from gpu_mokp._cli.instance_options import InstanceReader, instance_options


class Drawing(NamedTuple):
    shape: str
    items: int
    seed: int


def load(source: Path | Drawing) -> Instance:
    if isinstance(source, Drawing):
        return gpu_mokp.generate(source.items, shape=source.shape, seed=source.seed)
    return _read_table(source) if source.suffix == ".csv" else gpu_mokp.read(source)


def _read_table(path: Path) -> Instance:
    """With the arguments of `solve` that are beside it, one a line."""

    @click.command()
    @instance_options
    def read(read_instance: InstanceReader) -> Instance:
        return read_instance(path)

    flags = path.with_suffix(".flags").read_text().splitlines()
    flags = [flag.replace("--rules=", f"--rules={path.parent}/") for flag in flags]
    return read.main(flags, standalone_mode=False)
