"""The strength Pareto evolutionary algorithm (Zitzler and Thiele, IEEE TEC 3(4), 1999)."""

from collections.abc import Callable

import moocore
import numpy as np

from gpu_mokp._engine.searches.baselines.clustering import representatives
from gpu_mokp._engine.searches.baselines.generations import (
    GenerationalSearch,
    Members,
    Poll,
    joined,
)
from gpu_mokp._engine.searches.baselines.local_search import LocalSearch
from gpu_mokp._engine.searches.baselines.operators import crossed, draw_cuts, repair
from gpu_mokp._engine.settings import PopulationSettings
from gpu_mokp._model.problem import Bools, Ints, Problem

_CROSSOVER_RATE = 0.8  # as in the publication
_NUMBERS_PER_POLL = 1 << 22  # some milliseconds of NumPy, so that a stop is prompt
_ALMOST_NOTHING = 1e-30  # stands in for a weight of zero under a profit


class Spea(GenerationalSearch):
    """Its members are the population, followed by the external set."""

    def __init__(self, problem: Problem, settings: PopulationSettings) -> None:
        super().__init__(problem, settings)
        self._best_first = repair_order(self._problem, self._units)
        self._local_search = LocalSearch(self._problem, self._units)

    def _begin(self, random: np.random.Generator, poll: Poll) -> tuple[Members, Members]:
        n = self._problem.n_items
        population = self._make(lambda rows: random.random((len(rows), n)) < 0.5, random, poll)
        return population, population

    def _generation(
        self, members: Members, random: np.random.Generator, poll: Poll
    ) -> tuple[Members, Members]:
        size, n = self._settings.population, self._problem.n_items
        population, external = members.take(slice(size)), members.take(slice(size, None))
        external = self._next_external(joined(external, population), poll)

        pairs = -(-size // 2)
        ranks = fitness(population.points, external.points, poll)
        parents = tournaments(ranks, 2 * pairs, random)
        cuts = np.where(random.random(pairs) < _CROSSOVER_RATE, draw_cuts(random, n, pairs), n)
        records = np.concatenate([population.records, external.records])

        def breed(rows: Ints) -> Bools:
            heads, tails = (self._unpacked(records[parents[r]]) for r in (rows, rows ^ 1))
            flips = random.random(heads.shape) < self._settings.mutation_rate
            return crossed(heads, tails, cuts[rows // 2]) ^ flips

        children = self._make(breed, random, poll)
        return joined(children, external), children

    def _next_external(self, candidates: Members, poll: Poll) -> Members:
        best = candidates.take(moocore.is_nondominated(candidates.points, maximise=True))
        size = self._settings.external_size
        return best.take(representatives(best.points / self._units, size, poll))

    def _make(
        self, selections_of: Callable[[Ints], Bools], random: np.random.Generator, poll: Poll
    ) -> Members:
        """A repaired population, built a few rows at a time."""
        problem, size = self._problem, self._settings.population
        step = max(1, _NUMBERS_PER_POLL // (problem.profits.size + problem.weights.size))
        parts = []
        for first in range(0, size, step):
            poll()
            selections = selections_of(np.arange(first, min(first + step, size)))
            self._repair(selections, random, poll)
            parts.append(self._evaluated(selections))
        return joined(*parts)

    def _repair(self, selections: Bools, random: np.random.Generator, poll: Poll) -> None:
        if self._settings.repair == "drop":
            repair(self._problem, selections, self._best_first)
            return
        directions = self._local_search.directions(random, len(selections))
        for selection, direction in zip(selections, directions, strict=True):
            self._local_search.improve(selection, direction, poll)


def fitness(population: Ints, external: Ints, poll: Poll) -> Ints:
    """Of the population's points, then the external ones. Lower is better.

    An external point's fitness is its strength: how many of the N points of the population it
    covers, over N + 1. Any other point has 1 plus the strengths of those that cover it.
    All are multiplied by N + 1 here, which makes them whole.
    """
    burdens, strengths = np.full(len(population), len(population) + 1), []
    step = max(1, _NUMBERS_PER_POLL // population.size)
    for first in range(0, len(external), step):
        poll()
        some = external[first : first + step]
        covers = np.ones((len(some), len(population)), bool)
        for ours, theirs in zip(some.T, population.T, strict=True):
            covers &= ours[:, None] >= theirs
        strengths.append(covers.sum(axis=1))
        burdens += strengths[-1] @ covers
    return np.concatenate([burdens, *strengths])


def tournaments(ranks: Ints, count: int, random: np.random.Generator) -> Ints:
    """The winners of `count` binary tournaments, with replacement. The lower rank wins."""
    first, second = random.integers(len(ranks), size=(2, count))
    return np.where(ranks[first] <= ranks[second], first, second)


def repair_order(problem: Problem, units: Ints) -> Ints:
    """The items that weigh anything, by their best ratio of profit to weight, best first."""
    weights = problem.weights / np.maximum(problem.weights.max(axis=1, keepdims=True), 1)
    # The publication pairs objective j with constraint j, which needs as many of each.
    if problem.n_objectives != problem.n_constraints:
        weights = weights.sum(axis=0)
    ratios = (problem.profits / units[:, None] / np.maximum(weights, _ALMOST_NOTHING)).max(axis=0)
    # An item that can never fit goes first, or all that rank below it would go in vain.
    ratios[(problem.weights > problem.capacities[:, None]).any(axis=0)] = -np.inf
    order = np.argsort(-ratios, kind="stable")
    return order[problem.weights.max(axis=0)[order] > 0]
