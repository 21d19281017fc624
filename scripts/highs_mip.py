"""A problem as a model of HiGHS."""

import highspy
import numpy as np
from mip import THREADS, Answer, Row, rows

from gpu_mokp._model.problem import Ints, Problem

_OPTIONS = {
    "output_flag": False,
    "threads": THREADS,
    "mip_rel_gap": 0.0,
    "large_matrix_value": 2.0**53,  # by default it refuses weights that an instance may have
}
_FINISHED = highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible


class Highs:
    def __init__(self, problem: Problem) -> None:
        self.highs, n = highspy.Highs(), problem.n_items
        for option, value in _OPTIONS.items():
            self.highs.setOptionValue(option, value)
        self.items, self.lowest = np.arange(n, dtype=np.int32), problem.reference_point
        self.highs.addVars(n, np.zeros(n), np.ones(n))
        self.highs.changeColsIntegrality(n, self.items, np.ones(n, np.uint8))
        # The first rows hold the floors.
        listed = [Row(np.flatnonzero(p), p[p != 0], None, 0) for p in problem.profits]
        listed += rows(problem)
        starts = np.cumsum([0, *(len(row.items) for row in listed)], dtype=np.int32)
        self.highs.addRows(
            len(listed),
            np.array([-np.inf if row.least is None else row.least for row in listed], float),
            np.array([row.most for row in listed], float),
            starts[-1],
            starts[:-1],
            np.concatenate([row.items for row in listed]).astype(np.int32),
            np.concatenate([row.weights for row in listed]).astype(float),
        )

    def maximise(self, profits: Ints, floors: Ints, seconds: float, gap: float) -> Answer:
        highs = self.highs
        # Sums are whole, so half a unit keeps its tolerance from letting the last point in again.
        for row, floor in enumerate(np.where(floors > self.lowest, floors - 0.5, -np.inf)):
            highs.changeRowBounds(row, floor, np.inf)
        highs.changeColsCost(len(self.items), self.items, -profits.astype(float))
        highs.setOptionValue("time_limit", float(seconds))
        highs.setOptionValue("mip_abs_gap", float(gap))
        # A process has one pool of threads, whose size is that of its first user.
        highspy.Highs.resetGlobalScheduler(True)
        highs.run()
        highspy.Highs.resetGlobalScheduler(True)
        selection = None
        if highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible:
            selection = np.array(highs.getSolution().col_value) > 0.5
        return Answer(selection, highs.getModelStatus() in _FINISHED)
