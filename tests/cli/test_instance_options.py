import csv
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

from gpu_mokp import InputError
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


PROBLEM = ["--maximize=npv", "--name=project"]


def test_rules_are_the_same_in_a_file_and_in_flags(tmp_path):
    texts = ["count = 6", "include Solar roof", "cost <= 2,500,000"]
    (tmp_path / "rules.txt").write_bytes(f"# ours\r\n{texts[0]}\r\n\r\n{texts[1]}".encode("utf-16"))
    filed = load(
        [*PROBLEM, f"--rules={tmp_path}/rules.txt", f"--rule={texts[2]}"], standalone_mode=False
    )
    typed = load([*PROBLEM, *(f"--rule={text}" for text in texts)], standalone_mode=False)
    assert filed.hash == typed.hash
    assert (filed.rules, filed.capacities.tolist()) == (tuple(texts[:2]), [2_500_000])


def test_a_fault_in_a_file_of_rules_has_its_line(tmp_path):
    (tmp_path / "rules.txt").write_text("count = 6\n\ninclude Solar rof\n")
    with pytest.raises(InputError, match=r"rules\.txt, line 3: .* did you mean 'Solar roof'"):
        load([*PROBLEM, f"--rules={tmp_path}/rules.txt"], standalone_mode=False)


def test_the_detailed_example_has_the_same_projects():
    problem = {
        "maximize": "npv",
        "minimize": "risk",
        "limits": {"cost": 1, "staff": 1},
        "name": "project",
    }
    plain = instances.read(EXAMPLE, **problem)
    detailed = instances.read(EXAMPLE.with_name("projects-detailed.csv"), **problem)
    assert (detailed.hash, detailed.item_names) == (plain.hash, plain.item_names)
