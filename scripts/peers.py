"""Other solvers, for the quality benchmark: pymoo's NSGA-II and MOEA/D, and HiGHS."""

import time
from collections.abc import Iterator, Sequence
from typing import Any

import highspy
import moocore
import numpy as np
from pymoo.algorithms.moo.moead import ParallelMOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.termination import NoTermination
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling
from pymoo.util.ref_dirs import get_reference_directions

from gpu_mokp import Instance
from gpu_mokp._model.problem import Array

POPULATION = 250
EVOLUTIONARY = ("NSGA-II", "MOEA/D")


class Knapsack(Problem):
    """Evaluates a population at once, and remembers every point, as our own archive does."""

    def __init__(self, instance: Instance) -> None:
        super().__init__(
            n_var=instance.n_items, n_obj=instance.n_objectives, xl=0, xu=1, vtype=bool
        )
        self.profits = instance.profits.T.astype(float)
        self.seen: list[Array] = []

    def _evaluate(self, selections: Array, out: dict[str, Any], *_: Any, **__: Any) -> None:
        self.seen.append(selections.astype(float) @ self.profits)
        out["F"] = -self.seen[-1]


class GreedyRepair(Repair):
    """Drops the items with the least profit for their weight until the rest fit.

    Each selection weighs the objectives anew, at random, so that repair favours no part of a front.
    """

    def __init__(self, instance: Instance, seed: int) -> None:
        super().__init__()
        self.instance, self.random = instance, np.random.default_rng(seed)
        self.ratios = instance.profits / (instance.weights / instance.capacities[:, None]).sum(0)

    def _do(self, problem: Problem, selections: Array, **_: Any) -> Array:
        directions = self.random.dirichlet(np.ones(len(self.ratios)), len(selections))
        order = np.argsort(-directions @ self.ratios, axis=1)
        held = np.take_along_axis(selections.astype(bool), order, axis=1)
        kept = held.copy()
        for weights, capacity in zip(self.instance.weights, self.instance.capacities, strict=True):
            kept &= (weights[order] * held).cumsum(axis=1) <= capacity
        np.put_along_axis(held, order, kept, axis=1)
        return held


def evolve(name: str, instance: Instance, moments: Sequence[float], seed: int) -> Iterator[Array]:
    """The front of all points evaluated by each moment. Filtering them is not on the clock."""
    problem = Knapsack(instance)
    operators = {
        "sampling": BinaryRandomSampling(),
        "crossover": UniformCrossover(),
        "mutation": BitflipMutation(prob=1.0, prob_var=2 / instance.n_items),
        "repair": GreedyRepair(instance, seed),
    }
    if name == "NSGA-II":
        algorithm = NSGA2(pop_size=POPULATION, eliminate_duplicates=False, **operators)
    else:
        directions = get_reference_directions("uniform", 2, n_partitions=POPULATION - 1)
        algorithm = ParallelMOEAD(directions, n_neighbors=20, **operators)
    algorithm.setup(problem, termination=NoTermination(), seed=seed, copy_algorithm=False)
    spent = 0.0
    for moment in moments:
        while spent < moment:
            started = time.perf_counter()
            algorithm.next()
            spent += time.perf_counter() - started
        problem.seen[:] = [moocore.filter_dominated(np.vstack(problem.seen), maximise=True)]
        yield problem.seen[0]


def best_of_highs(instance: Instance, seconds: float) -> int:
    """The best value of one objective that HiGHS finds in this time, on one thread."""
    highs, n = highspy.Highs(), instance.n_items
    options = {"output_flag": False, "mip_rel_gap": 0.0, "parallel": "off"}
    for option, value in (options | {"time_limit": float(seconds)}).items():
        highs.setOptionValue(option, value)
    items = np.arange(n, dtype=np.int32)
    highs.addVars(n, np.zeros(n), np.ones(n))
    highs.changeColsIntegrality(n, items, np.ones(n, np.uint8))
    highs.changeColsCost(n, items, -instance.profits[0].astype(float))
    for weights, capacity in zip(instance.weights, instance.capacities, strict=True):
        highs.addRow(-np.inf, capacity, n, items, weights.astype(float))
    highs.run()
    return round(-highs.getObjectiveValue())
