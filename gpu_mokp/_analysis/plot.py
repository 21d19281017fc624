"""Fronts as PNG or SVG: a scatter, a panel for each pair of objectives, or parallel coordinates."""

import textwrap
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gpu_mokp._analysis.fronts import Front, Objectives
from gpu_mokp._analysis.plot_style import (
    COLOURS,
    MARK_COLOUR,
    SHAPES,
    STYLE,
    add_legend,
    axis_title,
    shortened,
    tick_formatter,
)
from gpu_mokp._io.files import atomic_write, check_writable
from gpu_mokp._io.wording import counted, number
from gpu_mokp._model.errors import InputError, import_extra, notices
from gpu_mokp._model.problem import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_LINES = 2_000  # more only blacken the picture
_MOST_VECTOR_POINTS = 5_000  # more make an SVG slow to open, so they go in as an image


@dataclass(frozen=True, eq=False)
class _Layer:
    label: str
    points: Array
    colour: str
    shape: str = "o"
    is_mark: bool = False


def check_plot_path(path: Path) -> None:
    if path.suffix.lower() not in (".png", ".svg"):
        raise InputError(f"{path}: a plot's name must end in .png or .svg")
    check_writable(path)


def write_plot(
    fronts: Sequence[Front],
    objectives: Objectives,
    path: Path,
    *,
    kind: str = "auto",
    title: str = "",
    mark: int | None = None,
) -> None:
    """Draw the fronts into `path`. `mark` is a row of the first front to single out."""
    check_plot_path(path)
    matplotlib = import_extra("matplotlib", "plot", "plotting")
    with matplotlib.rc_context(STYLE), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure = drawn(fronts, objectives, None, kind=kind, title=title, mark=mark)
        file_format = path.suffix.lower()[1:]
        with atomic_write(path) as stream:
            figure.savefig(stream, format=file_format, dpi=150, metadata={"Date": None})
    if file_format == "png" and any("Glyph" in str(warning.message) for warning in caught):
        notices.warning("%s: the font lacks some characters of your names; .svg keeps them", path)


def drawn(
    fronts: Sequence[Front],
    objectives: Objectives,
    axes: "Axes | None",
    *,
    kind: str,
    title: str,
    mark: int | None,
) -> "Figure":
    """A new figure, or else that of `axes`."""
    matplotlib = import_extra("matplotlib", "plot", "plotting")
    count, layers = len(objectives.names), _layers(fronts, mark)
    if kind not in ("auto", "pairs", "parallel"):
        raise InputError(f"kind must be 'auto', 'pairs' or 'parallel', not {kind!r:.40}")
    most_for_pairs = 4 if axes is None else 2
    is_parallel = kind == "parallel" or count == 1 or (kind == "auto" and count > most_for_pairs)
    if axes is not None and not is_parallel and count > 2:
        raise InputError("one ax has no room for the pairs of more than two objectives")
    with matplotlib.rc_context(STYLE):
        figure = _new_figure() if axes is None else axes.get_figure(root=True)
        assert figure is not None
        if is_parallel:
            width = _draw_parallel(axes or figure.add_subplot(), layers, objectives)
            if axes is None:
                figure.set_size_inches(width, 5)
        else:
            _draw_pairs(figure, axes, layers, objectives)
        _add_legend(figure, axes, layers)
        if title:
            (axes.set_title if axes else figure.suptitle)(shortened(title, 70), fontweight="bold")
    return figure


def _new_figure() -> "Figure":
    """No pyplot: it would look for a display, and keep the figure alive."""
    from gpu_mokp._analysis.shown_figure import ShownFigure

    return ShownFigure(layout="constrained")


def _layers(fronts: Sequence[Front], mark: int | None) -> list[_Layer]:
    layers = [
        _Layer(
            f"{shortened(front.label, 40)} ({counted(len(front.points), 'point')})",
            front.points,
            COLOURS[k % len(COLOURS)],
            SHAPES[k % len(SHAPES)],
        )
        for k, front in enumerate(fronts)
    ]
    if mark is not None:
        points = fronts[0].points
        if not 0 <= mark < len(points):
            raise InputError(
                f"{fronts[0].label}: there is no point {mark + 1}; it has {len(points):,}"
            )
        layers.append(_Layer(f"point {mark + 1}", points[[mark]], MARK_COLOUR, is_mark=True))
    return layers


def _draw_pairs(
    figure: "Figure", given: "Axes | None", layers: list[_Layer], objectives: Objectives
) -> None:
    """The lower triangle of a scatter matrix, which for two objectives is one scatter."""
    side = len(objectives.names) - 1
    if given is None:
        figure.set_size_inches((7.5, 5) if side == 1 else (2.8 * side + 2, 2.4 * side + 1.6))
        grid = figure.add_gridspec(side, side)
    for across, up in combinations(range(side + 1), 2):
        axes = given or figure.add_subplot(grid[up - 1, across])
        _scatter(axes, layers, [across, up], panels=side * (side + 1) // 2)
        axes.grid(visible=True)
        axes.locator_params(nbins=8 if side == 1 else 5, steps=[1, 2, 5, 10])
        for axis in axes.xaxis, axes.yaxis:
            axis.set_major_formatter(tick_formatter(axis.get_majorticklocs()))
        axes.tick_params(labelbottom=up == side, labelleft=across == 0)
        characters = sum(len(label.get_text()) + 1 for label in axes.get_xticklabels())
        if characters > (100 if side == 1 else 52):
            axes.tick_params(axis="x", labelrotation=45)
        gap = " " if side == 1 else "\n"
        if up == side:
            axes.set_xlabel(axis_title(objectives, across, gap))
        if across == 0:
            axes.set_ylabel(axis_title(objectives, up, gap))
    if given is None:
        figure.align_labels()


def _scatter(axes: "Axes", layers: list[_Layer], pair: list[int], panels: int) -> None:
    count = max(len(layer.points) for layer in layers)
    size = float(np.clip(24 / count**0.3, 1.3, 6)) * (1 if panels == 1 else 0.8)
    n_fronts = sum(not layer.is_mark for layer in layers)
    for k, layer in enumerate(layers):
        style: dict[str, Any] = {
            # Earlier fronts are larger, so that they show behind a front with the same points.
            "markersize": size * (1 + 0.8 * (n_fronts - 1 - k) / n_fronts),
            "markeredgewidth": 0,
            "alpha": 0.9 if panels == 1 or count < 500 else 0.5,
            "rasterized": count * panels > _MOST_VECTOR_POINTS,
        }
        if layer.is_mark:
            style = {"markersize": 13, "markeredgewidth": 2, "markerfacecolor": "none"}
        axes.plot(*layer.points[:, pair].T, layer.shape, color=layer.colour, **style)


def _draw_parallel(axes: "Axes", layers: list[_Layer], objectives: Objectives) -> float:
    """An axis for each objective, with its best value at the top, and a line for each point.

    Returns the width that it needs, in inches.
    """
    from matplotlib.collections import LineCollection

    count = len(objectives.names)
    everything = objectives.maximised(np.concatenate([layer.points for layer in layers]))
    best, worst = everything.max(axis=0), everything.min(axis=0)
    fronts = [layer for layer in layers if not layer.is_mark]
    for layer in layers:
        points = _sample(objectives.maximised(layer.points), _MOST_LINES // len(fronts))
        if len(points) < len(layer.points):
            notices.warning("%s: drew a sample of %s", layer.label, counted(len(points), "line"))
        heights = 1 - (best - points) / np.where(best > worst, best - worst, 1)
        if count == 1:
            axes.plot(np.zeros(len(points)), heights[:, 0], layer.shape, color=layer.colour)
        lines = LineCollection(
            list(np.stack(np.broadcast_arrays(np.arange(count), heights), axis=-1)),
            linewidths=2.5 if layer.is_mark else 0.9,
            alpha=float(np.clip(6 / len(points) ** 0.5, 0.1, 1)),
        )
        if len(fronts) == 1 and not layer.is_mark:
            # Shaded along the first axis, a line can be followed across the others.
            lines.set(array=heights[:, 0], cmap="viridis_r", clim=(-0.1, 1.1))
        else:
            lines.set_color(layer.colour)
        axes.add_collection(lines)
    ends = [list(map(number, pair)) for pair in objectives.maximised(np.array([best, worst])).T]
    characters = max(15, *(len(text) for pair in ends for text in pair))
    for j, (top, bottom) in enumerate(ends):
        axes.vlines(j, 0, 1, color="#444444", linewidth=1)
        axes.text(j, 1.02, top, ha="center", va="bottom", fontsize=9)
        axes.text(j, -0.02, bottom, ha="center", va="top", fontsize=9)
    axes.set(xlim=(-0.3, count - 0.7), ylim=(-0.08, 1.08))
    names = [textwrap.fill(shortened(name, 44), 15) for name in objectives.names]
    axes.set_xticks(range(count), names, fontsize=10)
    axes.set_yticks([0, 1], ["worst", "best"])
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    return max(7.5, 0.09 * characters * count)


def _sample(points: Array, most: int) -> Array:
    """About `most` of the points, with each objective's extremes among them."""
    if len(points) <= most:
        return points
    rng = np.random.default_rng(0)
    rows = [
        rng.choice(len(points), most, replace=False),
        points.argmin(axis=0),
        points.argmax(axis=0),
    ]
    return points[rng.permutation(np.unique(np.concatenate(rows)))]


def _add_legend(figure: "Figure", axes: "Axes | None", layers: list[_Layer]) -> None:
    from matplotlib.lines import Line2D

    handles = [
        Line2D(
            [], [], color=layer.colour, marker=layer.shape, linestyle="none", markeredgewidth=1.5
        )
        for layer in layers
    ]
    for handle, layer in zip(handles, layers, strict=True):
        handle.set_fillstyle("none" if layer.is_mark else "full")
    labels = [layer.label for layer in layers]
    if axes is not None:
        axes.legend(handles, labels, frameon=False, fontsize=9)
        return
    width, height = figure.get_size_inches()
    columns = min(len(labels), max(1, int(width * 12 / (max(map(len, labels)) + 7))))
    figure.set_size_inches(width, height + 0.22 * (len(labels) // columns))
    add_legend(figure, handles, labels, columns)
