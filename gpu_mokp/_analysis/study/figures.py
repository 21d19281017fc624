"""An experiment's pictures: the C matrix, fronts, attainment surfaces and the spread of S."""

import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from gpu_mokp._analysis.fronts import Front, Objectives
from gpu_mokp._analysis.plot import write_plot
from gpu_mokp._analysis.plot_style import (
    COLOURS,
    SHAPES,
    STYLE,
    add_legend,
    axis_title,
    shortened,
    tick_formatter,
)
from gpu_mokp._analysis.study.measures import (
    Sample,
    attainment_surfaces,
    contests,
    coverages,
    grouped,
)
from gpu_mokp._analysis.study.plan import Case, Experiment
from gpu_mokp._io.files import atomic_write
from gpu_mokp._model.errors import notices
from gpu_mokp._model.problem import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Contests = Sequence[Sequence[Sample]]  # for each instance, a sample for each method
_PANELS_ACROSS = 3  # the paper's instances make one row
_MOST_IN_MATRIX = 12  # methods; more give a picture too large to read


def write_figures(
    samples: Sequence[Sample], caveats: Sequence[str], folder: Path
) -> dict[Experiment, list[Path]]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        paths = {
            experiment: list(_write(experiment, list(contests(own)), caveats, folder))
            for experiment, own in grouped(samples, lambda cell: cell.experiment).items()
        }
    if any("Glyph" in str(warning.message) for warning in caught):
        notices.warning("%s: the font lacks some characters of your labels", folder)
    return paths


def _write(
    experiment: Experiment, rivals: Contests, caveats: Sequence[str], folder: Path
) -> Iterator[Path]:
    def save(kind: str, title: str, draw: Callable[["Figure"], None]) -> Path:
        from matplotlib import rc_context
        from matplotlib.figure import Figure

        path = folder / f"{experiment.name}.{kind}.png"
        with rc_context(STYLE), atomic_write(path) as stream:
            figure = Figure(layout="constrained")
            draw(figure)
            lines = [f"{experiment.name}: {title}", *caveats]
            width = int(11 * figure.get_figwidth())
            figure.suptitle("\n".join(textwrap.fill(line, width) for line in lines), fontsize=11)
            figure.savefig(stream, format="png", dpi=110)
        return path

    if 1 < len(experiment.methods) <= _MOST_IN_MATRIX:
        title = "C(A, B), the share of the column's front that the row's weakly dominates"
        yield save("coverage", title, partial(_draw_coverage, rivals))
    if planar := [c for c in rivals if c[0].cell.case.instance.n_objectives == 2]:
        title = "the front of the run with the median S"
        yield save("fronts", title, partial(_draw_planes, planar, _draw_front))
        title = "median attainment surface, in a band from the worst to the best"
        yield save("attainment", title, partial(_draw_planes, planar, _draw_attainment))
    for number, contest in enumerate(rivals, 1):
        if contest not in planar:
            path = folder / f"{experiment.name}.fronts-{number}.png"
            yield _write_many_objectives(contest, caveats, path)
    yield save("spread", "S over the seeds", partial(_draw_spread, rivals))


def _objectives(case: Case) -> Objectives:
    return Objectives(case.instance.objective_names, case.instance.minimize)


def _colour(method: int) -> str:
    return COLOURS[method % len(COLOURS)]


def _write_many_objectives(contest: Sequence[Sample], caveats: Sequence[str], path: Path) -> Path:
    case = contest[0].cell.case
    objectives = _objectives(case)
    fronts = [
        Front(sample.cell.method.label, objectives.maximised(sample.fronts[sample.median_run()]))
        for sample in contest
    ]
    write_plot(fronts, objectives, path, title=". ".join([case.label, *caveats]))
    return path


def _panels(figure: "Figure", rivals: Contests, height: float) -> list["Axes"]:
    across = min(len(rivals), _PANELS_ACROSS)
    down = -(-len(rivals) // across)
    figure.set_size_inches(max(4.2 * across, 7), height * down + 0.9)
    panels = [figure.add_subplot(down, across, k + 1) for k in range(len(rivals))]
    for axes, contest in zip(panels, rivals, strict=True):
        axes.set_title(shortened(contest[0].cell.case.label, 40), fontsize=10)
        axes.grid(visible=True)
    return panels


def _draw_coverage(rivals: Contests, figure: "Figure") -> None:
    """As in the paper: a chart for each ordered pair of methods, and a box for each instance."""
    count = len(rivals[0])
    labels = [shortened(contest[0].cell.case.label, 24) for contest in rivals]
    figure.set_size_inches(max(count * max(1.7, 0.3 * len(labels)) + 0.6, 7), 1.4 * count + 1.5)
    grid = figure.subplots(count, count)
    for (a, b), axes in np.ndenumerate(grid):
        if a == b:
            name = textwrap.fill(shortened(rivals[0][a].cell.method.label, 48), 16)
            axes.text(0.5, 0.5, name, ha="center", va="center", fontweight="bold")
            axes.set_axis_off()
            continue
        _boxes(axes, [coverages(c[a], c[b]) for c in rivals], [_colour(a)] * len(rivals))
        axes.set(ylim=(-0.06, 1.06), yticks=[0, 0.5, 1])
        axes.set_xticks(range(len(labels)), labels, rotation=90 * (len("".join(labels)) > 16))
        # The first row begins with a name, so its second chart carries the scale.
        axes.tick_params(labelleft=b == (a == 0), labelbottom=a == count - 1, labelsize=8)
        axes.grid(visible=True, axis="y")


def _draw_spread(rivals: Contests, figure: "Figure") -> None:
    count = len(rivals[0])
    labels = [shortened(sample.cell.method.label, 32) for sample in rivals[0]]
    panels = _panels(figure, rivals, 0.45 * count + 1)
    for k, (axes, contest) in enumerate(zip(panels, rivals, strict=True)):
        volumes = [sample.values("hypervolume") for sample in contest]
        _boxes(axes, volumes, list(map(_colour, range(count))), sideways=True)
        axes.set_yticks(range(count), labels)
        axes.tick_params(labelleft=k % _PANELS_ACROSS == 0)
        axes.invert_yaxis()
        best = contest[0].cell.case.best_hypervolume
        if best:
            axes.axvline(best, color="black", linewidth=0.8, linestyle="--")
        axes.set_xlabel("S (dashed: the reference front)" if best else "S")
        axes.locator_params(axis="x", nbins=4)


def _boxes(
    axes: "Axes",
    groups: Sequence[Sequence[float] | Array],
    colours: list[str],
    sideways: bool = False,
) -> None:
    """Quartiles as a bar, the median as a tick, and a whisker from the least to the greatest."""
    # Not `boxplot`, whose way to lie on its side differs between versions of Matplotlib.
    least, low, median, high, most = np.quantile(np.array(groups), [0, 0.25, 0.5, 0.75, 1], axis=1)
    places = np.arange(len(groups))
    along, across = (axes.hlines, axes.vlines) if sideways else (axes.vlines, axes.hlines)
    along(places, least, most, colors=colours, linewidth=1.2)
    along(places, low, high, colors=colours, linewidth=11, alpha=0.5)
    across(median, places - 0.3, places + 0.3, colors=colours, linewidth=2)
    (axes.set_ylim if sideways else axes.set_xlim)(-0.6, len(groups) - 0.4)


def _draw_planes(
    rivals: Contests, draw: Callable[["Axes", Sample, int], None], figure: "Figure"
) -> None:
    from matplotlib.lines import Line2D

    for axes, contest in zip(_panels(figure, rivals, 3.9), rivals, strict=True):
        case = contest[0].cell.case
        objectives = _objectives(case)
        for method, sample in enumerate(contest):
            draw(axes, sample, method)
        if case.front is not None:
            points = objectives.maximised(case.front[np.argsort(case.front[:, 0])])
            axes.plot(*points.T, color="black", linewidth=0.5, drawstyle="steps-pre")
        axes.set(xlabel=axis_title(objectives, 0, " "), ylabel=axis_title(objectives, 1, " "))
        axes.locator_params(nbins=5, steps=[1, 2, 5, 10])
        for axis in axes.xaxis, axes.yaxis:
            axis.set_major_formatter(tick_formatter(axis.get_majorticklocs()))

    labels = [shortened(sample.cell.method.label, 40) for sample in rivals[0]]
    handles = [
        Line2D([], [], color=_colour(k), marker=SHAPES[k % len(SHAPES)], linestyle="none")
        for k in range(len(labels))
    ]
    if any(contest[0].cell.case.front is not None for contest in rivals):
        labels.append("reference front")
        handles.append(Line2D([], [], color="black", linewidth=0.5))
    columns = max(1, int(figure.get_figwidth() * 14 / (max(map(len, labels)) + 6)))
    add_legend(figure, handles, labels, columns)


def _draw_front(axes: "Axes", sample: Sample, method: int) -> None:
    points = _objectives(sample.cell.case).maximised(sample.fronts[sample.median_run()])
    # Earlier methods are larger, so that they show behind one with the same points.
    size = 2 + 3 * (1 - (method + 1) / len(sample.cell.experiment.methods))
    shape = SHAPES[method % len(SHAPES)]
    axes.plot(*points.T, shape, color=_colour(method), markersize=size, markeredgewidth=0)


def _draw_attainment(axes: "Axes", sample: Sample, method: int) -> None:
    surfaces = attainment_surfaces(sample)
    floor = np.concatenate(list(surfaces.values())).min(axis=0)

    def staircase(name: str) -> Array:
        """From the left edge of the method's points down to their lower edge."""
        corners = surfaces[name]
        across = np.concatenate([floor[:1], corners[:, 0].repeat(2)])
        up = np.concatenate([corners[:, 1].repeat(2), floor[1:]])
        return _objectives(sample.cell.case).maximised(np.column_stack([across, up]))

    band = np.concatenate([staircase("best"), staircase("worst")[::-1]])
    axes.fill(*band.T, color=_colour(method), alpha=0.25, linewidth=0)
    axes.plot(*staircase("median").T, color=_colour(method), linewidth=1.2)
