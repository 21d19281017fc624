"""The ε-constraint method on CP-SAT: a peer for the proof benchmark, and a check on its fronts."""

import time
from itertools import pairwise
from statistics import mean
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from gpu_mokp._model.problem import Ints, Problem

_GOLDEN = (5**0.5 - 1) / 2
_ENOUGH_SAMPLES = 4  # to tell whether the whole loop would end in time


class Outcome(NamedTuple):
    text: str  # its time, as a table shows it
    agrees: bool


class Step(NamedTuple):
    point: Ints | None  # the best found
    finished: bool  # then it is optimal, or there is none
    seconds: float


class Model:
    """Maximises the first objective, with floors on the others."""

    def __init__(self, problem: Problem, threads: int, seconds: float) -> None:
        self.problem, self.threads, self.model = problem, threads, cp_model.CpModel()
        self.chosen = np.array([self.model.new_bool_var("") for _ in range(problem.n_items)])
        for weights, capacity in zip(problem.weights, problem.capacities.tolist(), strict=True):
            self.model.add(self._sum(weights) <= capacity)
        rules = problem.rules
        for ends, capacity in zip(pairwise(rules.starts), rules.capacities.tolist(), strict=True):
            row = slice(*ends)
            self.model.add(self._sum(rules.weights[row], rules.items[row]) <= capacity)
        self.model.maximize(self._sum(problem.profits[0]))
        self.deadline = time.perf_counter() + seconds

    def _sum(self, weights: Ints, items: Ints | slice = slice(None)) -> cp_model.LinearExpr:
        return cp_model.LinearExpr.weighted_sum(self.chosen[items].tolist(), weights.tolist())

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - time.perf_counter(), 0)

    def step(self, floors: Ints) -> Step:
        model, solver = self.model.clone(), cp_model.CpSolver()
        for profits, floor in zip(self.problem.profits[1:], floors.tolist(), strict=True):
            model.add(self._sum(profits) >= floor)
        solver.parameters.num_workers = self.threads
        solver.parameters.max_time_in_seconds = self.seconds_left
        status, point = solver.solve(model), None
        if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            point = self.problem.profits @ [solver.value(item) for item in self.chosen]
        return Step(point, status in (cp_model.OPTIMAL, cp_model.INFEASIBLE), solver.wall_time)


def compare(problem: Problem, front: Ints, threads: int, seconds: float) -> Outcome:
    """CP-SAT's time for `front`, which is in the problem's units, within about `seconds`.

    It first solves the steps that lead to a sample of the points. If their times say that the whole
    loop fits, that is run and measured. Otherwise the estimate is one step a point, which flatters
    the loop: ties and a third objective both take more.
    """
    model = Model(problem, threads, seconds)
    front = front[np.argsort(-front[:, 0], kind="stable")]
    floors = front[:, 1:]
    if problem.n_objectives == 2:  # as the loop sets them, so that no point can hide in between
        floors = np.vstack([problem.reference_point[1:], floors[:-1] + 1])
    times, agrees = [], True
    for row in np.argsort((0.5 + np.arange(len(front)) * _GOLDEN) % 1):  # evenly spread at any time
        step = model.step(floors[row])
        if step.point is not None:
            agrees &= bool((front >= step.point).all(axis=1).any())
        if not step.finished:
            break
        agrees &= step.point is not None and step.point[0] == front[row, 0]
        times.append(step.seconds)
        is_time_to_decide = len(times) == min(_ENOUGH_SAMPLES, len(front))
        if problem.n_objectives == 1:
            return Outcome(_duration(step.seconds), agrees)
        if is_time_to_decide and problem.n_objectives == 2 and mean(times) * len(front) < seconds:
            whole = _whole_loop(Model(problem, threads, seconds), front)
            if whole is not None:
                return Outcome(whole.text, agrees and whole.agrees)
            break
    if not times:
        rough = f"; estimate: over {_duration(seconds * len(front))}" * (len(front) > 1)
        return Outcome(f"no point in {_duration(seconds)}{rough}", agrees)
    sampled = f"{len(times):,} point{'s' * (len(times) > 1)}"
    return Outcome(f"about {_duration(mean(times) * len(front))} (estimate from {sampled})", agrees)


def _whole_loop(model: Model, front: Ints) -> Outcome | None:
    """For two objectives. None if the time runs out."""
    floors, seconds, found = model.problem.reference_point[1:], 0.0, {}
    while (step := model.step(floors)).finished:
        seconds += step.seconds
        if step.point is None:
            return Outcome(_duration(seconds), found == dict(front.tolist()))
        first, second = step.point.tolist()
        found[first] = second  # of two that tie in the first objective, the later is better
        floors = step.point[1:] + 1
    return None


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.2g} s" if seconds < 10 else f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:,.0f} h"
