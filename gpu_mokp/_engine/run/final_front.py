"""Turns a search's archive into the front that a run returns."""

from typing import NamedTuple

import numpy as np

from gpu_mokp._engine.backends.protocol import Backend
from gpu_mokp._engine.bounds.epsilon import Proved
from gpu_mokp._engine.searches.guided.completion import complete
from gpu_mokp._engine.searches.protocol import Prover, Search
from gpu_mokp._model.errors import notices
from gpu_mokp._model.problem import Bytes, Ints, Problem


class FinalFront(NamedTuple):
    points: Ints
    selections: Bytes  # packed
    thinned: bool
    proved: Proved | None


def final_front(
    search: Search, prover: Prover | None, backend: Backend, problem: Problem, max_points: int
) -> FinalFront | None:
    """None if no feasible selection is known. The default search's selections are filled up."""
    front, proved = search.front(), None
    if front.is_empty:
        return None
    if prover and (margins := prover.margins) is not None:
        front.merge(len(front.points) + front.n_waiting)  # the proof is about all of them
        proved = Proved(front.points, margins)
    front.merge(max_points)
    if front.thinned:
        notices.info(
            "the front has more than %s points, so it was thinned evenly; "
            "raise --max-points to keep more",
            f"{max_points:,}",
        )
    if not prover or (proved and not proved.margins.any()):
        return FinalFront(front.points, search.selections(front.records), front.thinned, proved)
    order = front.filter.order  # neighbours in it share most items, which makes filling quick
    selections, points = complete(problem, search.selections(front.records[order]))
    if not np.array_equal(points, front.points[order]):
        kept = backend.non_dominated(points)
        points, selections = points[kept], selections[kept]
    return FinalFront(points, selections, front.thinned, proved)
