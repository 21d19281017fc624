"""Draws the figures of the tutorial and of the proof. Needs the extra `test`, and Chromium."""

import shutil
import subprocess
import sys
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib
from matplotlib.figure import Figure
from playwright.sync_api import sync_playwright

import gpu_mokp
from gpu_mokp._analysis.plot_style import COLOURS, MARK_COLOUR, STYLE

ROOT = Path(__file__).resolve().parents[1]
IMAGES, EXAMPLES = ROOT / "docs/images", ROOT / "examples"
# The worked example of docs/how-it-works/default-search.md.
KNOWN, MISSING, BOUND = [(16, 20), (19, 19), (24, 12)], (23, 16), 40


def draw_proof() -> None:
    figure = Figure(figsize=(7.2, 5.2), layout="constrained")
    axes = figure.subplots()
    left, bottom = 14, 10
    xs, ys = zip(*KNOWN, strict=True)
    axes.fill_between([left, *xs], [ys[0], *ys], bottom, step="pre", color="#e3e9ef", linewidth=0)
    axes.text(15, 14.8, "dominated by\nthe known points", color="#55606b")
    axes.axline((20, BOUND - 20), slope=-1, color="#444444", label=f"bound: z₁ + z₂ = {BOUND}")
    corners = [(x + 1, y + 1) for (x, _), (_, y) in pairwise(KNOWN)]
    for x, y in corners:
        gap = BOUND - x - y
        axes.fill([x, x + gap, x], [y, y, y + gap], color=COLOURS[1], alpha=0.3, linewidth=0)
        axes.text(x + 0.3, y + 0.5, f"gap {gap}")
    axes.plot(xs, ys, "o", color=COLOURS[0], label="known points")
    axes.plot(*zip(*corners, strict=True), "s", color=COLOURS[1], label="inner corners")
    axes.plot(*MISSING, "*", color=MARK_COLOUR, markersize=13, label="found by the join")
    axes.set(xlim=(left, 28), ylim=(bottom, 24), xlabel="z₁", ylabel="z₂", aspect="equal")
    axes.legend(frameon=False, loc="upper right")
    figure.savefig(IMAGES / "proof.png", dpi=100, bbox_inches="tight")


def solve(path: Path, table: str, budget: int, **rules: object) -> Path:
    columns = {"name": "project", "maximize": ["npv"], "minimize": ["risk"]}
    limits = {"cost": budget, "staff": 40}
    instance = gpu_mokp.read(EXAMPLES / table, limits=limits, **columns, **rules)
    gpu_mokp.write_result(gpu_mokp.solve(instance, exact=True), path)
    return path


def command(*arguments: object) -> None:
    subprocess.run([sys.executable, "-m", "gpu_mokp", *map(str, arguments)], check=True)


def draw_tutorial(folder: Path) -> None:
    front = solve(folder / "front.json", "projects.csv", 2_500_000)
    command("plot", front, "--mark", 86, "--out", IMAGES / "tutorial-front.png")

    rules = {"requires": ["needs"], "rules": (EXAMPLES / "rules.txt").read_text()}
    fronts = [
        solve(folder / f"{budget}.json", "projects-detailed.csv", budget, **rules)
        for budget in (2_500_000, 2_250_000)
    ]
    labels = "--label", "Full budget", "--label", "A tenth less"
    command("plot", *fronts, *labels, "--out", IMAGES / "tutorial-cut.png")

    command("report", front, "--title", "Capital plan", "--out", folder / "plan.html")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1300, "height": 1000})
        page.goto((folder / "plan.html").as_uri())
        page.get_by_label("npv at least").fill("2800000")
        page.get_by_label("npv at least").blur()
        page.screenshot(path=IMAGES / "tutorial-report.png")


if __name__ == "__main__":
    with matplotlib.rc_context(STYLE):
        draw_proof()
    with TemporaryDirectory() as temporary:
        draw_tutorial(Path(temporary))
