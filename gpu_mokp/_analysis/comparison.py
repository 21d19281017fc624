"""Every indicator for a set of fronts, in the user's units and signs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gpu_mokp._analysis.fronts import Front, Objectives
from gpu_mokp._analysis.metrics import additive_epsilon, coverage, hypervolume, igd_plus
from gpu_mokp._io.wording import counted
from gpu_mokp._model.errors import InputError, notices
from gpu_mokp._model.problem import Array


def compare(
    fronts: Sequence[Front],
    objectives: Objectives,
    reference_front: Front | None = None,
    reference_point: Sequence[float] | None = None,
) -> dict[str, Any]:
    """The figures that `gpu-mokp metrics` prints, as plain JSON values."""
    everything = [*fronts, reference_front] if reference_front else fronts
    if reference_point is None:
        corner = _default_corner(everything, objectives)
    else:
        corner = _given_corner(reference_point, everything, objectives)

    def measure(front: Front) -> dict[str, Any]:
        volume, is_estimate = hypervolume(objectives.maximised(front.points), corner)
        return {
            "label": front.label,
            "points": len(front.points),
            "hypervolume": volume,
            "hypervolume_is_estimate": is_estimate,
        }

    point_sets = [objectives.maximised(front.points) for front in fronts]
    rows, reference_row = list(map(measure, fronts)), None
    if reference_front is not None:
        reference_row, target = (
            measure(reference_front),
            objectives.maximised(reference_front.points),
        )
        whole = reference_row["hypervolume"]
        for row, points in zip(rows, point_sets, strict=True):
            row["hypervolume_share"] = row["hypervolume"] / whole if whole else None
            row["share_found"] = coverage(points, target)
            row["igd_plus"] = igd_plus(points, target)
            row["epsilon"] = additive_epsilon(points, target)
    return {
        "objectives": objectives.names,
        "minimize": objectives.minimize,
        "reference_point": (objectives.maximised(corner) + 0).tolist(),  # + 0 turns -0.0 into 0.0
        "fronts": rows,
        "reference_front": reference_row,
        "coverage": [[1.0 if a is b else coverage(a, b) for b in point_sets] for a in point_sets],
    }


def _default_corner(fronts: Sequence[Front], objectives: Objectives) -> Array:
    """A maximised reference point that no point is worse than."""
    points = objectives.maximised(np.concatenate([front.points for front in fronts]))
    known = [objectives.maximised(front.worst) for front in fronts if front.worst is not None]
    corner = np.min(known, axis=0) if known else np.zeros(points.shape[1], np.int64)
    lowest, spans = points.min(axis=0), np.ptp(points, axis=0)
    if (lowest >= corner).all():
        return corner
    notices.warning(
        "the reference point is taken from these fronts; to compare with others, fix it with "
        "--reference-point"
    )
    # A margin, so that the worst points still add volume.
    return np.where(lowest >= corner, corner, lowest - np.where(spans > 0, spans / 10, 1))


def _given_corner(given: Sequence[float], fronts: Sequence[Front], objectives: Objectives) -> Array:
    if len(given) != len(objectives.names):
        raise InputError(
            f"the reference point has {counted(len(given), 'value')}, "
            f"but the fronts have {counted(len(objectives.names), 'objective')}"
        )
    corner = objectives.maximised(np.array(given))
    for front in fronts:
        if beyond := int((objectives.maximised(front.points) < corner).any(axis=1).sum()):
            notices.warning(
                "%s: S leaves out %s worse than the reference point",
                front.label,
                counted(beyond, "point"),
            )
    return corner
