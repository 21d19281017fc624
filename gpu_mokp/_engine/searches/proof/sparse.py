"""A sparse pass closes the corners of a few representatives, which it pins in the archive.

Its lanes look only for points that are well beyond a corner, so that representatives stay apart.
It proves the same as any pass, provided that a representative stands for each point that they find.
"""

import numpy as np

from gpu_mokp._engine.archive import Archive, Filter
from gpu_mokp._engine.archive.corners import Covers
from gpu_mokp._engine.archive.representatives import cover, extremes
from gpu_mokp._engine.searches.proof.arguments import Goal
from gpu_mokp._model.problem import Ints


def for_lanes(goal: Goal) -> Goal:
    """Half of each margin goes into the corners, and the lanes have the rest."""
    lead = _larger_half(goal.margins)
    return Goal(goal.corners + lead, goal.margins - lead, goal.strides, bool(lead.any()))


def _larger_half(margins: Ints) -> Ints:
    return margins - margins // 2


def pin_for_archive(archive: Archive, margins: Ints, covers: Covers) -> None:
    """So that the pinned points stand for all its merged ones."""
    points = archive.points
    if len(points):
        archive.pin(points[extremes(points)])
        left = points[~covers(archive.pinned, points - margins)]
        archive.pin(left[cover(left, left - margins, covers)])


def pin_for_finds(
    archive: Archive, finds: Ints, goal: Goal, still_open: Ints, covers: Covers
) -> None:
    """So that they stand for the finds, and cover each corner that a find has beaten."""
    if not len(finds):
        return
    finds = finds[archive.sieve(finds, None)]
    corners = goal.corners[still_open]
    beaten, by = Filter(finds).covering(corners + _larger_half(goal.margins))
    depths = ((finds[by] - corners[beaten]) / goal.margins.clip(1)).min(axis=1)
    order = np.lexsort((depths, beaten))
    deepest = order[np.diff(beaten[order], append=-1) != 0]
    left = finds[~covers(archive.pinned, finds - goal.margins)]
    points = np.concatenate([finds[by[deepest]], left])
    targets = np.concatenate([corners[beaten[deepest]], left - goal.margins])
    archive.pin(points[cover(points, targets, covers)])
