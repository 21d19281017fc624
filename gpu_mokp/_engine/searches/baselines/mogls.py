"""Multiple-objective genetic local search (Jaszkiewicz, IEEE TEC 6(4), 2002)."""

import numpy as np

from gpu_mokp._engine.searches.baselines.generations import (
    GenerationalSearch,
    Members,
    Poll,
    joined,
)
from gpu_mokp._engine.searches.baselines.local_search import LocalSearch, scalarised
from gpu_mokp._engine.searches.baselines.operators import crossed, draw_cuts
from gpu_mokp._engine.settings import PopulationSettings
from gpu_mokp._model.problem import Bools, Floats, Ints, Problem

ELITE = 20  # the publication's K; the current set holds K times the initial population


class Mogls(GenerationalSearch):
    """Its members are the current set, oldest first."""

    def __init__(self, problem: Problem, settings: PopulationSettings) -> None:
        super().__init__(problem, settings)
        self._local_search = LocalSearch(self._problem, self._units)

    def _begin(self, random: np.random.Generator, poll: Poll) -> tuple[Members, Members]:
        empty = np.zeros(self._problem.n_items, bool)
        made = joined(*(self._improved(empty.copy(), d, poll) for d in self._directions(random)))
        firsts: dict[bytes, int] = {}
        for row, record in enumerate(made.records):
            firsts.setdefault(record.tobytes(), row)
        return made.take(np.array(list(firsts.values()))), made

    def _generation(
        self, members: Members, random: np.random.Generator, poll: Poll
    ) -> tuple[Members, Members]:
        size = self._settings.population
        # The current set is a window that slides along this queue, which has room for every child.
        queue = joined(members, self._nothing.take(np.zeros(size, np.int64)))
        start, end = 0, len(members.points)
        cuts, children = draw_cuts(random, self._problem.n_items, size), []
        for direction, cut in zip(self._directions(random), cuts, strict=True):
            values = scalarised(queue.points[start:end].T, direction)
            best = best_rows(values, ELITE)
            elite = queue.records[start + best]
            parents = self._unpacked(elite[random.permutation(len(elite))[:2]])
            child = self._improved(crossed(parents[0], parents[-1], cut), direction, poll)
            children.append(child)
            beats_worst = scalarised(child.points.T, direction)[0] > values[best[-1]]
            if beats_worst and not (elite == child.records).all(axis=1).any():
                queue.points[end], queue.records[end] = child.points[0], child.records[0]
                end += 1
                start = max(0, end - ELITE * size)
        return queue.take(slice(start, end)), joined(*children)

    def _directions(self, random: np.random.Generator) -> Floats:
        """One for each of a generation's steps."""
        return self._local_search.directions(random, self._settings.population)

    def _improved(self, selection: Bools, direction: Floats, poll: Poll) -> Members:
        self._local_search.improve(selection, direction, poll)
        return self._evaluated(selection[None])


def best_rows(values: Floats, count: int) -> Ints:
    """The rows of the `count` highest values, best first; among equals, the earlier first."""
    rank = max(len(values) - count, 0)
    rows = np.flatnonzero(values >= np.partition(values, rank)[rank])
    return rows[np.argsort(-values[rows], kind="stable")[:count]]
