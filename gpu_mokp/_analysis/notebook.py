"""The commands `plot`, `report` and `metrics`, for results that are held in Python."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from gpu_mokp._analysis.comparison import compare
from gpu_mokp._analysis.fronts import Front, common_objectives, front_of, merged, read_fronts
from gpu_mokp._analysis.plot import drawn
from gpu_mokp._analysis.report import write_report
from gpu_mokp._io.files import PathLike
from gpu_mokp._model.arguments import as_array, check_numbers, checked_names
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FrontLike = Result | PathLike | ArrayLike


def plot(
    *results: FrontLike,
    ax: "Axes | None" = None,
    labels: Sequence[str] | None = None,
    kind: str = "auto",
    title: str = "",
    mark: int | None = None,
) -> "Figure":
    """Draw fronts, and return the figure. Each is a result, a file, or an array of points.

    `kind` is "pairs", a scatter for each pair of objectives, or "parallel" coordinates. One `ax`
    has room for the pairs of only two objectives. `mark` is a row of the first front to single out.
    """
    fronts = _fronts(results)
    if labels is not None:
        named = zip(fronts, checked_names(labels, len(fronts), "labels"), strict=True)
        fronts = [replace(front, label=label) for front, label in named]
    return drawn(fronts, common_objectives(fronts), ax, kind=kind, title=title, mark=mark)


def report(result: Result, path: PathLike, *, title: str | None = None) -> None:
    """Write an HTML page for exploring a result. It is one file, and works offline."""
    if not isinstance(result, Result) or not len(result):
        raise InputError(f"report takes a Result that has points, not {result!r:.60}")
    write_report(result, path, title or result.instance.name or Path(path).stem)


def metrics(
    *results: FrontLike,
    reference: FrontLike | None = None,
    reference_point: Sequence[float] | None = None,
) -> dict[str, Any]:
    """What `gpu-mokp metrics --json` prints. Each front is a result, a file, or an array of points.

    `reference` is the exact or best known front. Hypervolumes are measured from `reference_point`,
    which by default is the worst possible point.
    """
    fronts, runs = _fronts(results), [] if reference is None else _fronts([reference])
    objectives = common_objectives([*fronts, *runs])
    target = merged(runs, objectives, "reference") if runs else None
    if reference_point is not None:
        check_numbers(
            as_array(reference_point, "reference_point", ("objectives",)), "reference_point"
        )
    return compare(fronts, objectives, target, reference_point)


def _fronts(given: Sequence[FrontLike]) -> list[Front]:
    if not given:
        raise InputError("give at least one result")
    fronts = []
    for number, each in enumerate(given, 1):
        if isinstance(each, str | os.PathLike):
            fronts += read_fronts([Path(each)])
        elif isinstance(each, Result):
            label = f"{each.algorithm}, seed {each.seed}" if len(given) > 1 else each.instance.name
            fronts.append(front_of(each, label or "front"))
        else:
            points = as_array(each, f"front {number}", ("points", "objectives"))
            check_numbers(points, f"front {number}")
            fronts.append(Front(f"front {number}", points.astype(np.float64)))
        if not fronts[-1].points.size:
            raise InputError(f"front {number} has no points")
    return fronts
