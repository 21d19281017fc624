"""How every figure looks."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gpu_mokp._analysis.fronts import Objectives
from gpu_mokp._model.names import one_line

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart. Their red is for the mark.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#444444")
MARK_COLOUR = "#d55e00"
SHAPES = "o^sDv"
STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a name with two dollar signs is not a formula
    "svg.fonttype": "none",
    "svg.hashsalt": "gpu-mokp",  # the same fronts give the same file
    "figure.constrained_layout.h_pad": 0.08,
    "figure.constrained_layout.w_pad": 0.08,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#8a949e",
    "axes.axisbelow": True,
    "grid.color": "#e9edf1",
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
}


def axis_title(objectives: Objectives, j: int, gap: str) -> str:
    better = "lower" if objectives.minimize[j] else "higher"
    return f"{shortened(objectives.names[j], 32)}{gap}({better} is better)"


def tick_formatter(ticks: Any) -> Callable[[float, float], str]:
    """Whole values in one unit for the axis, where Matplotlib would put "+1e6" in a corner."""
    largest, step = np.abs(ticks).max(), ticks[1] - ticks[0]
    units = [(1e12, "T"), (1e9, "B"), (1e6, "M")]
    size, letter = next(((s, u) for s, u in units if largest >= s and step >= s / 1000), (1, ""))
    places = max(0, int(np.ceil(-np.log10(step / size) - 1e-6)))
    return lambda value, _: f"{value / size:z,.{places}f}{letter}" if value else "0"


def add_legend(
    figure: "Figure", handles: Sequence[Any], labels: Sequence[str], columns: int
) -> None:
    # Before 3.10, matplotlib leaves out a label that starts with "_", unless it is set afterwards.
    place: dict[str, Any] = {
        "loc": "outside lower center",
        "ncols": columns,
        "frameon": False,
        "fontsize": 9,
    }
    legend = figure.legend(handles, ["label"] * len(labels), **place)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)


def shortened(text: str, most: int) -> str:
    """Cut in the middle: paths and long names tend to differ at their ends."""
    text = one_line(text)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"
