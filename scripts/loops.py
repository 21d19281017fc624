"""ε-constraint loops on HiGHS and CP-SAT, for any number of objectives.

Points are in the solver's terms: whole numbers, all maximised. Each is checked in exact arithmetic,
so it can be held against a proof. Building the model is not timed.
"""

import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from cp_sat import CpSat
from fronts import best_of
from highs_mip import Highs
from mip import Model, is_feasible

from gpu_mokp._analysis.metrics import is_covered
from gpu_mokp._model.problem import Floats, Ints, Problem

PEERS: dict[str, Callable[[Problem], Model]] = {"HiGHS": Highs, "CP-SAT": CpSat}

_LARGEST_BLEND = 10**10  # past this, a floating-point solver cannot see one unit of an objective
_STEP_SHARE = 1 / 8  # of a spread loop's time, so that one hard step does not take it all
_SPREAD_GAP = 0.001  # of a span: a tenth of the shortfall that the benchmark allows
_SPREAD_FLOORS = 4096  # more than a loop can solve in seconds


class Outcome(NamedTuple):
    front: Ints
    seconds: float
    finished: bool  # by the peer's own claim
    failed: bool = False  # it gave a selection that breaks a row, or stopped with no answer

    def describe(self, limit: float, known: Ints | None) -> str:
        """Its time to a proof. `known` is the whole front, if there is one to compare with."""
        reached, count = f"{len(self.front):,} point{'s' * (len(self.front) != 1)}", None
        if known is not None:
            count = int(is_covered(self.front, known).sum())
            reached = f"{count:,} of {len(known):,} point{'s' * (len(known) != 1)}"
        if self.failed:
            return f"failed after {self.seconds:.2f} s, with {reached}"
        if not self.finished:
            return f"over {limit:g} s, with {reached}"
        is_short = known is not None and count != len(known)
        return f"{self.seconds:.2f} s" + f", but only {reached}" * is_short


class _Steps:
    """A model, a clock, and the points so far."""

    def __init__(self, peer: str, problem: Problem, seconds: float) -> None:
        self.problem, self.units = problem.in_lowest_terms()
        self.model = PEERS[peer](self.problem)
        self.lowest = self.problem.reference_point
        self.points: list[Ints] = []
        self.started = time.perf_counter()
        self.deadline = self.started + seconds

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - time.perf_counter(), 0)

    def take(
        self, profits: Ints, floors: Ints, seconds: float = np.inf, gap: float = 0
    ) -> tuple[Ints | None, bool]:
        """The best point found, and whether the step was finished."""
        answer = self.model.maximise(profits, floors, min(seconds, self.seconds_left), gap)
        if answer.selection is None:
            return None, answer.finished
        point = self.problem.profits @ answer.selection
        if not is_feasible(self.problem, answer.selection) or (point < floors).any():
            return None, False
        self.points.append(point)
        return point, answer.finished

    def outcome(self, finished: bool, failed: bool = False) -> Outcome:
        seconds = time.perf_counter() - self.started
        points = np.array(self.points, np.int64).reshape(-1, len(self.units)) * self.units
        return Outcome(best_of([points]), seconds, finished, failed)


def first_selection(peer: str, problem: Problem, seconds: float) -> Outcome:
    """With no objective, so it ends at any feasible selection or at a proof that there is none."""
    steps = _Steps(peer, problem, seconds)
    return steps.outcome(steps.take(np.zeros(problem.n_items, np.int64), steps.lowest)[1])


def prove(peer: str, problem: Problem, seconds: float) -> Outcome:
    """The whole front, unless the time runs out.

    A zone is all that lies at or above a corner, where no point found so far covers it. A step
    maximises the first objective over one zone's floors on the others. With two objectives there is
    only ever one zone, and this is the usual loop of one step a point.
    """
    steps = _Steps(peer, problem, seconds)
    profits, zones = _first_then_rest(steps.problem.profits), steps.lowest[None]
    empty = zones[:0]  # corners with nothing feasible at or above them
    while len(zones):
        floors = np.append(steps.lowest[0], zones[0, 1:])
        point, finished = steps.take(profits, floors)
        if not finished or not steps.seconds_left:
            return steps.outcome(False, failed=steps.seconds_left > seconds / 10)
        corner = floors if point is None else np.append(point[0] + 1, floors[1:])
        empty = np.vstack([empty, corner])
        if point is not None:
            zones = _split(zones, point, empty)
        zones = zones[~(zones >= corner).all(axis=1)]
    return steps.outcome(True)


def _first_then_rest(profits: Ints) -> Ints:
    """The other objectives break ties in the first, if the numbers allow. Else ties cost steps."""
    rest = profits[1:].sum(axis=0)
    scale = int(np.abs(rest).sum()) + 1
    is_small = scale * int(np.abs(profits[0]).sum()) < _LARGEST_BLEND
    return scale * profits[0] + rest if is_small else profits[0]


def _split(zones: Ints, point: Ints, empty: Ints) -> Ints:
    """Each zone that holds the point gives way to those that beat it in one objective."""
    holds = (zones <= point).all(axis=1)
    raised = np.where(np.eye(len(point), dtype=bool), point + 1, zones[holds][:, None])
    parts = np.unique(raised.reshape(-1, len(point)), axis=0)
    others = np.vstack([zones[~holds], parts, empty])
    # Every part lies within itself. One that lies within anything else adds nothing.
    is_needed = [(others <= part).all(axis=1).sum() == 1 for part in parts]
    return np.vstack([zones[~holds], parts[np.array(is_needed, bool)]])


def spread(peer: str, problem: Problem, seconds: float) -> Outcome:
    """A good front by the deadline: the best of each objective, then floors spread in between.

    A step that is cut short may have missed an end of the front. So the next one maximises another
    objective, and the floors follow the best points so far.
    """
    if problem.n_objectives == 1:
        return prove(peer, problem, seconds)
    steps, patience = _Steps(peer, problem, seconds), seconds * _STEP_SHARE
    profits = steps.problem.profits
    for row in profits:
        point, finished = steps.take(row, steps.lowest, patience)
        while point is None:
            if finished or not steps.seconds_left or patience > seconds:
                return steps.outcome(finished)
            patience *= 2
            point, finished = steps.take(row, steps.lowest, patience)
    k = 0  # the objective that is maximised
    settled: list[tuple[Ints, Ints | None]] = []  # its floors so far, and the best point above each
    for shares in _even_shares(len(profits) - 1):
        if not steps.seconds_left:
            break
        front = best_of(steps.points)
        span = np.ptp(front, axis=0)
        floors = front.min(axis=0) + np.ceil(np.insert(shares, k, 0) * span).astype(np.int64)
        floors[k] = steps.lowest[k]
        if any((low <= floors).all() and (p is None or (p >= floors).all()) for low, p in settled):
            continue
        point, finished = steps.take(profits[k], floors, patience, _SPREAD_GAP * span[k])
        if finished:
            settled.append((floors, point))
        else:
            k, settled = (k + 1) % len(profits), []
    return steps.outcome(False)


def _even_shares(dimensions: int) -> Iterator[Floats]:
    """Halton's sequence, of which every beginning is spread evenly over the unit cube."""
    bases = np.array([n for n in range(2, 50) if all(n % d for d in range(2, n))][:dimensions])
    powers = bases ** np.arange(_SPREAD_FLOORS.bit_length(), dtype=float)[:, None]
    for index in range(1, _SPREAD_FLOORS):
        yield (index // powers % bases / (powers * bases)).sum(axis=0)
