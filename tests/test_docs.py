"""The manual's examples run and print what it says, and its links, flags and names are real."""

import inspect
import os
import re
import shutil
import subprocess
import sys
from itertools import product
from pathlib import Path

import click
import numpy as np
import pytest

import gpu_mokp
from gpu_mokp._cli import main
from gpu_mokp._model.shapes import SHAPES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# Of Dask, SLURM, NVRTC and pip.
FOREIGN_FLAGS = {"--nthreads", "--idle-timeout", "--gres", "--cpus-per-task", "--time", "--signal"}
FOREIGN_FLAGS |= {"--gpu-architecture", "--no-compile"}


def read(page):
    return (ROOT / page).read_text("utf-8")


def by_name(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def has_examples(page):
    return any(language in ("sh", "python") for language, _ in BLOCK.findall(read(page)))


def shows(printed, excerpt):
    """Whether `printed` holds the excerpt's lines together, but for gaps at each `...`."""

    def tidied(text):
        return "".join(f"\n{' '.join(line.split())}\n" for line in text.splitlines() if line)

    return re.search(
        "(?s:.*)".join(map(re.escape, tidied(excerpt).split("\n...\n"))), tidied(printed)
    )


def test_an_excerpt_must_match_whole_lines_in_order():
    printed = "points  115\n\nspeed 3\nproved\n"
    assert shows(printed, "points 115\n...\nproved\n")
    for wrong in ("points 11\n", "points 115\nproved\n", "proved\n...\npoints 115\n"):
        assert not shows(printed, wrong)


@by_name([page for page in PAGES if has_examples(page)])
def test_examples_run_and_print_what_is_shown(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    options = {"cwd": tmp_path, "env": os.environ | {"PATH": path}, "encoding": "utf-8"}
    script, printed = tmp_path / "example", ""
    for language, code in BLOCK.findall(read(page)):
        if language == "output":
            assert shows(printed, code), f"{code}\nis not in\n\n{printed}"
        elif language in ("sh", "python"):
            script.write_text(code, "utf-8")
            command = ["bash", "-e", script] if language == "sh" else [sys.executable, script]
            run = subprocess.run(
                command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, **options
            )
            printed = run.stdout
            assert run.returncode == 0, f"{code}\n{printed}"


@pytest.mark.parametrize("page", ["docs/start/tutorial.md", "docs/how-to/recipes.md"])
def test_quoted_tables_and_rules_are_from_the_examples(page):
    files = [set(read(path).splitlines()) for path in (ROOT / "examples").iterdir()]
    quotes = [text for language, text in BLOCK.findall(read(page)) if language == "text"]
    assert quotes
    for quote in quotes:
        assert any(set(quote.splitlines()) <= lines for lines in files), quote


def test_the_worked_join_lists_every_selection_within_its_gap():
    text = read("docs/how-it-works/default-search.md")

    def row(title):
        return np.array(
            re.search(rf"^\| {title}[^|]*\|(.*)\|$", text, re.MULTILINE)[1]
            .replace("−", "-")
            .split("|"),
            int,
        )

    profits, weights, reduced = np.array([row("z₁"), row("z₂")]), row("Weight"), row("r =")
    assert (reduced == profits.sum(axis=0) - 2 * weights).all()
    expected = set()
    for selection in np.array(list(product([0, 1], repeat=6))):
        cost, slack = abs(reduced) @ (selection != (reduced > 0)), 13 - weights @ selection
        if slack >= 0 and cost + 2 * slack <= 7:
            expected.add((cost, slack, cost + 2 * slack, *profits @ selection))
    shown = re.findall(r"\| (\d+) \| (\d+) \| (\d+) \| \**\((\d+), (\d+)\)", text)
    assert {tuple(map(int, cells)) for cells in shown} == expected


def links(page):
    pairs = re.findall(r'(?:\]\(|src=")(?!http)([^)#"]*)#?([^)"]*)', read(page))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in pairs]


@by_name(PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in links(page):
        assert target.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_leads_to_every_page_and_every_picture_is_shown():
    assert {page.resolve() for page in PAGES[1:]} <= {target for target, _ in links(PAGES[0])}
    shown = {target for page in PAGES for target, _ in links(page)}
    assert {picture.resolve() for picture in ROOT.glob("docs/images/*")} <= shown


@by_name(PAGES)
def test_the_files_named_exist(page):
    for path in re.findall(
        r"(?<![\w/.])(?:scripts|examples|kernels|tests|\.ci)/[\w./-]*\w", read(page)
    ):
        assert (ROOT / path).exists(), path


def flags_by_command():
    context = click.Context(main)
    return {
        name: {
            flag
            for parameter in main.get_command(context, name).params
            for flag in parameter.opts + parameter.secondary_opts
            if flag.startswith("--")
        }
        for name in main.list_commands(context)
    }


def flags_in(page):
    return set(re.findall(r"(?<![\w-])--[a-z][a-z-]*", read(page)))


def test_the_cli_reference_has_every_flag():
    for name, flags in flags_by_command().items():
        assert f"gpu-mokp {name}" in read("docs/reference/cli.md")
        assert flags <= flags_in("docs/reference/cli.md"), name


def test_the_flags_named_exist():
    of_scripts = map(flags_in, ROOT.glob("scripts/*.py"))
    known = FOREIGN_FLAGS.union({"--help"}, *flags_by_command().values(), *of_scripts)
    for page in PAGES:
        assert flags_in(page) <= known, page.name


def test_the_api_reference_has_every_name_and_argument():
    reference = read("docs/reference/api.md")
    for name in gpu_mokp.__all__:
        member = getattr(gpu_mokp, name)
        is_called = inspect.isfunction(member) or member is gpu_mokp.Instance
        for word in (name, *(inspect.signature(member).parameters if is_called else ())):
            assert re.search(rf"\b{word}\b", reference), (name, word)


def test_the_instance_reference_has_every_shape():
    reference = read("docs/reference/instances.md")
    assert [shape for shape in SHAPES if f"`{shape}`" not in reference] == []
