import csv
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

from gpu_mokp._cli.instance_options import FORMATS, instance_options
from gpu_mokp._io import instances

EXAMPLE = Path(__file__).parents[2] / "examples" / "projects.csv"


@click.command()
@instance_options
def load(read_instance):
    return read_instance(EXAMPLE)


def test_the_example_is_read_as_the_flags_say():
    flags = "--minimize risk --maximize npv --limit cost=2,500,000 --limit staff<=40 --name project"
    instance = load(flags.split(), standalone_mode=False)
    rows = list(csv.DictReader(EXAMPLE.read_text().splitlines()))
    assert instance.item_names == tuple(row["project"] for row in rows)
    assert instance.profits.T.tolist() == [[float(r["npv"]), float(r["risk"])] for r in rows]
    assert instance.weights.T.tolist() == [[float(r["cost"]), float(r["staff"])] for r in rows]
    assert instance.capacities.tolist() == [2_500_000, 40]
    assert instance.minimize == (False, True)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--limit cost", "COL=VALUE"),
        ("--limit cost>=5", "upper bound"),
        ("--limit cost=1 --limit cost=2", "two limits"),
    ],
)
def test_bad_limits(flags, message):
    run = CliRunner().invoke(load, flags)
    assert run.exit_code == 2
    assert message in run.stderr


def test_the_flag_offers_every_format():
    assert set(FORMATS) == set(instances.FORMATS)
