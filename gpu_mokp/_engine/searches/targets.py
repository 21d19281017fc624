"""Draws corners for the searches that prove nothing, without listing them all."""

import numpy as np

from gpu_mokp._engine.archive import Filter
from gpu_mokp._engine.model import Model
from gpu_mokp._engine.random import Keys, below, draw
from gpu_mokp._model.problem import Ints

_FIRST_DRAW = 1 << 41  # lanes use the counters before it
_RIVALS = 4  # of so many points, the one beside the widest hole is taken
_END_EVERY = 8  # lanes: the front's ends have the widest holes of all, but often nothing in them


def draw_targets(front: Filter, model: Model, keys: Keys) -> tuple[Ints, Ints]:
    """For each key, one of the front's points and a corner that it misses in one objective."""
    points, (count, o) = front.points, front.points.shape
    draws = draw(keys, _FIRST_DRAW + np.arange(2 + _RIVALS)[:, None])
    raised, lanes = below(draws[0], o), np.arange(len(keys))
    rivals = front.order[below(draws[2:], count)]
    # Neighbours in the filter's order are mostly neighbours on the front.
    places = below(draws[2:], count)
    ahead = front.order[np.clip(places + np.where(raised == 0, 1, -1), 0, count - 1)]
    holes = (np.abs(points[rivals] - points[ahead]) / front.spans.clip(1)).sum(axis=2)
    chosen = rivals[holes.argmax(axis=0), lanes]
    chosen = np.where(below(draws[1], _END_EVERY), chosen, points.argmax(axis=0)[raised])
    corners = points[chosen]
    corners[lanes, raised] += 1
    columns = points.T.copy()
    for corner, first in zip(corners, raised, strict=True):
        for j in (first + np.arange(1, o)) % o:  # as low as it can go without being covered
            corner[j] = model.worst_point[j]
            covering = columns[j, (columns >= corner[:, None]).all(axis=0)]
            corner[j] = covering.max(initial=corner[j] - 1) + 1
    return chosen, corners
