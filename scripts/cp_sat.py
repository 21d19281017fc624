"""A problem as a model of CP-SAT."""

import numpy as np
from mip import THREADS, Answer, rows
from ortools.sat.python import cp_model

from gpu_mokp._model.problem import Ints, Problem


class CpSat:
    def __init__(self, problem: Problem) -> None:
        self.model = cp_model.CpModel()
        self.chosen = np.array([self.model.new_bool_var("") for _ in range(problem.n_items)])
        for row in rows(problem):
            least = cp_model.INT_MIN if row.least is None else row.least
            self.model.add_linear_constraint(self._sum(row.weights, row.items), least, row.most)
        self.objectives = [self._sum(profits) for profits in problem.profits]
        self.lowest = problem.reference_point

    def _sum(self, weights: Ints, items: Ints | slice = slice(None)) -> cp_model.LinearExpr:
        return cp_model.LinearExpr.weighted_sum(self.chosen[items].tolist(), weights.tolist())

    def maximise(self, profits: Ints, floors: Ints, seconds: float, gap: float) -> Answer:
        model, solver = self.model.clone(), cp_model.CpSolver()
        for k in np.flatnonzero(floors > self.lowest):
            model.add(self.objectives[k] >= int(floors[k]))
        model.maximize(self._sum(profits))
        solver.parameters.num_workers = THREADS
        solver.parameters.max_time_in_seconds = seconds
        solver.parameters.absolute_gap_limit = gap
        status, selection = solver.solve(model), None
        if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            selection = np.array(list(solver.response_proto.solution), bool)
        return Answer(selection, status in (cp_model.OPTIMAL, cp_model.INFEASIBLE))
