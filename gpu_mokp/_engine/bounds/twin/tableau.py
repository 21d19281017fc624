"""The dual simplex that kernels/bounds/tableau.h describes."""

import numpy as np

from gpu_mokp._engine.backends.sources import constants
from gpu_mokp._engine.bounds.arguments import (
    HEADER,
    INFEASIBLE,
    PERTURBATION_STARTS,
    SOLVED,
    UNFINISHED,
    Plans,
    Table,
)
from gpu_mokp._engine.bounds.sums import weigh
from gpu_mokp._engine.random import below, draw
from gpu_mokp._model.problem import Floats, Ints, StopCheck

UNDECIDED, LEFT_OUT, TAKEN = constants(HEADER, "UNDECIDED", "LEFT_OUT", "TAKEN")
WHOLE_EXCESS, TOLERANCE = constants(HEADER, "WHOLE_EXCESS", "LP_TOLERANCE")
_SORTED_AT_FIRST = 256  # ratios: most steps flip fewer columns, and a full sort is slow
_SORTED_GROWTH = 16  # if those were too few, so that there are few tries


class Tableau:
    """`plan` is one lane's row of `Plans`. After an infeasible `solve`, `ray` says why."""

    def __init__(self, table: Table, plan: Plans) -> None:
        self.table, self.pivots = table, 0
        self.basis, self.inverse = plan.first_basis.copy(), plan.first_inverse.copy()
        self.spare = table.first_spare + np.arange(table.n_rows)
        self.decisions = np.full(table.n_columns, UNDECIDED, np.uint8)
        perturbations = table.perturbations[below(draw(plan.keys, 0), PERTURBATION_STARTS)[0] :][
            : table.n_columns
        ]
        values = weigh(plan.weightings + table.least_weights, table.profits) * perturbations
        self.reduced = values - weigh(weigh(values[self.basis], self.inverse), table.weights)
        self.moves = np.where(self.reduced > 0, -1.0, 1.0) * (table.sizes > 0)
        self.moves[self.basis] = 0
        self.residuals = table.capacities - self.taken_sums(table.weights)
        self.residuals -= self._loads(self.spare[self.moves[self.spare] < 0]).sum(axis=1)
        self.levels, self.ray = np.zeros((2, table.n_rows))

    def taken_sums(self, rows: Floats) -> Ints:
        items = slice(self.table.first_spare)
        taken = (self.moves[items] < 0).astype(float)
        return np.einsum("li,i->l", rows[:, items], taken).astype(np.int64)

    def _loads(self, columns: Ints | int) -> Ints:
        return self.table.weights[:, columns].astype(np.int64)

    def solve(self, should_stop: StopCheck) -> int | None:
        table = self.table
        while not should_stop():
            self.levels = weigh(self.residuals.astype(float), self.inverse.T)
            decisions = self.decisions[self.basis]
            within = np.minimum(np.maximum(self.levels, decisions == TAKEN), decisions != LEFT_OUT)
            violation = self.levels - within
            scaled = self.inverse * table.scales
            merits = violation * violation / (scaled * scaled).cumsum(axis=1)[:, -1]
            merits *= np.abs(violation) * table.sizes[self.basis] > TOLERANCE
            row = int(merits.argmax())
            if merits[row] <= 0:
                return SOLVED
            if self.pivots >= table.most_pivots:
                return UNFINISHED
            alphas, passed, _ = self.ratio_test(row, violation[row])
            if not len(passed):
                self.ray = -np.sign(violation[row]) * self.inverse[row]
                return INFEASIBLE
            self._pivot(row, alphas, passed, violation[row])
        return None

    def ratio_test(self, row: int, violation: float) -> tuple[Floats, Ints, float]:
        """The row's alphas, the columns that flip followed by the entering one, and its ratio."""
        table = self.table
        alphas = weigh(self.inverse[row], table.weights)
        slopes = alphas * self.moves if violation > 0 else -alphas * self.moves
        tolerance = np.abs(self.inverse[row] * table.scales).max() * TOLERANCE
        able = np.flatnonzero(slopes > tolerance * table.sizes)
        slopes = slopes[able]
        ratios = np.maximum(-self.reduced[able] * self.moves[able], 0) / slopes
        rate, count = WHOLE_EXCESS / abs(violation), _SORTED_AT_FIRST
        while True:
            order = smallest(ratios, count)
            shares = np.minimum(slopes[order] * rate, WHOLE_EXCESS).astype(np.int64) + 1
            last = np.searchsorted(shares.cumsum(), WHOLE_EXCESS)
            if last < len(order):
                return alphas, able[order[: last + 1]], ratios[order[last]]
            if count >= len(able):
                return alphas, able[:0], 0
            count *= _SORTED_GROWTH

    def _pivot(self, row: int, alphas: Floats, passed: Ints, violation: float) -> None:
        flipped, entering, leaving = passed[:-1], int(passed[-1]), int(self.basis[row])
        decision = self.decisions[leaving]
        leaves_at_one = violation > 0 if decision == UNDECIDED else decision == TAKEN
        self.residuals -= self._loads(flipped) @ self.moves[flipped].astype(np.int64)
        self.residuals += self._loads(entering) * (self.moves[entering] < 0)
        self.residuals -= self._loads(leaving) * leaves_at_one
        self.moves[flipped] *= -1
        self.reduced -= self.reduced[entering] / alphas[entering] * alphas
        column = weigh(self.table.weights[:, entering], self.inverse.T)
        pivot_row = self.inverse[row] / column[row]
        self.inverse -= column[:, None] * pivot_row
        self.inverse[row], self.basis[row] = pivot_row, entering
        self.reduced[entering] = self.moves[entering] = 0
        self.moves[leaving] = 0 if decision != UNDECIDED else -1 if leaves_at_one else 1
        self.pivots += 1

    def decide(self, item: int, take: bool) -> None:
        if item not in self.basis:
            self.residuals -= self._loads(item) * (1 if take else -1)
        self.decisions[item] = TAKEN if take else LEFT_OUT

    def prices(self) -> Floats:
        spans = self.table.weights[:, self.spare].diagonal()
        return np.maximum(-self.reduced[self.spare] / spans, 0) * (self.moves[self.spare] != 0)


def smallest(keys: Floats, count: int) -> Ints:
    """The indices of the `count` smallest keys and of any that tie with them, in order."""
    if count >= len(keys):
        return np.argsort(keys, kind="stable")
    chosen = np.flatnonzero(keys <= np.partition(keys, count - 1)[count - 1])
    return chosen[np.argsort(keys[chosen], kind="stable")]
