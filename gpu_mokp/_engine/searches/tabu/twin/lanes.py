"""Barichard and Hao's TS, TS+RW and TS+HW, with all lanes in step. Arrays are (lanes, ...)."""

import numpy as np

from gpu_mokp._engine.archive import Filter
from gpu_mokp._engine.backends.rows import Found
from gpu_mokp._engine.backends.sources import constants
from gpu_mokp._engine.random import below, draw
from gpu_mokp._engine.searches.tabu.arguments import HEADER, TabuJob, TabuState
from gpu_mokp._engine.searches.tabu.twin import diversity
from gpu_mokp._engine.searches.tabu.twin.flips import feasible_flips, score_flips
from gpu_mokp._model.problem import Array, Bools, Ints

DRAW_WALK, DRAW_TIE, DRAW_DIRECTION, DRAWS_PER_ITERATION, FORBIDDEN = constants(
    HEADER, "DRAW_WALK", "DRAW_TIE", "DRAW_DIRECTION", "DRAWS_PER_ITERATION", "NO_SCORE"
)
_BATCH = 256  # iterations whose points are filtered at once: few calls, and little memory


class TabuLanes:
    def __init__(self, job: TabuJob, state: TabuState) -> None:
        self._job, self._state = job, state
        self._iteration = int(state.iterations[0])
        self._offers: list[Found] = []

    def advance(self, last_iteration: int, known: Filter, margins: Ints) -> Found:
        self._offer(np.zeros(len(self._state), bool))  # so that there is always one batch
        found = []
        while True:
            for _ in range(min(_BATCH, last_iteration - self._iteration)):
                self._iterate()
                self._iteration += 1
            offers, self._offers = Found.concatenate(self._offers), []
            found.append(offers[~known.covers(offers.points - margins)])
            if self._iteration >= last_iteration:
                self._state.iterations[:] = self._iteration
                return Found.concatenate(found)

    def _iterate(self) -> None:
        job, state = self._job, self._state
        due = self._iteration % job.redirect_every if job.redirect_every else self._iteration
        turning = np.full(len(state), due == 0)
        if job.window and (restarting := diversity.is_low(state, job.least_diversity)).any():
            self._offer(restarting)
            self._prolong_frequent_moves(restarting)
            self._restart_empty(restarting)
            turning |= restarting
        if turning.any():
            state.directions[turning] = self._draw_directions()[turning]

        at_random = self._random(DRAW_WALK) < job.walk_threshold
        signs = 1 - 2 * state.selected.astype(job.profits.dtype)
        items, moving = self._choose_moves(signs, at_random)
        state.scans[:] += ~at_random
        signs = signs[np.arange(len(state)), items] * moving
        if job.window:
            diversity.record_moves(state, signs * (items + 1))
        changes = signs[:, None] * job.profits.T[items]
        # Offered on leaving, not on arriving: most points are dominated by the next one.
        self._offer(moving & ((changes < 0).any(axis=1) | ~changes.any(axis=1)))

        state.points[:] += changes
        state.slacks[:] -= signs[:, None] * job.weights.T[items]
        flipped = np.flatnonzero(moving), items[moving]
        state.selected[flipped] ^= 1
        state.tabu_until[flipped] = self._iteration + 1 + job.tenure
        if job.window:
            state.frequencies[flipped] += 1
        if job.aspiration:
            self._update_bests(moving)

    def _random(self, which: int) -> Ints:
        return draw(self._state.keys, self._iteration * DRAWS_PER_ITERATION + which)

    def _choose_moves(self, signs: Array, at_random: Bools) -> tuple[Ints, Bools]:
        """Each lane's item, and whether it has any feasible flip at all."""
        job, state = self._job, self._state
        feasible = feasible_flips(job.weights, signs, state.slacks)
        free = state.tabu_until <= self._iteration
        if job.aspiration:
            shortfalls = state.bests - state.points
            near = np.flatnonzero((shortfalls < job.largest_profits).all(axis=1))
            free[near] |= (signs[near, None] * job.profits > shortfalls[near, :, None]).all(axis=1)
        # With a direction of zero all moves tie, which makes the choice a random one.
        directions = state.directions * ~at_random[:, None]
        scores = score_flips(job.gains, job.sum_score, signs, directions)
        authorised = feasible & free
        scores = np.where(authorised, scores, FORBIDDEN)
        # Every feasible move is tabu: take the one that would be freed first.
        if (stuck := ~authorised.any(axis=1)).any():
            waits = state.tabu_until[stuck] - self._iteration
            scores[stuck] = np.where(feasible[stuck], -waits, FORBIDDEN)

        highest = scores.max(axis=1)
        lane, item = np.divmod(np.flatnonzero(scores == highest[:, None]), scores.shape[1])
        n_tied = np.bincount(lane)
        chosen = n_tied.cumsum() - n_tied + below(self._random(DRAW_TIE), n_tied)
        return item[chosen], highest > FORBIDDEN

    def _update_bests(self, lanes: Bools) -> None:
        job, state = self._job, self._state
        ahead = (state.points.astype(np.int64) - state.bests) >> job.profit_shifts
        better = lanes & ((ahead * job.profit_factors * state.directions).sum(axis=1) > 0)
        state.bests[better] = state.points[better]

    def _draw_directions(self) -> Ints:
        """Uniform over each lane's patch of the simplex, by breaking a stick."""
        directions = self._state.origins.astype(np.int64)
        stick = np.full(len(directions), self._job.spread)
        which = DRAW_DIRECTION
        for j, n_later in enumerate(range(directions.shape[1] - 1, 0, -1)):
            cut = np.min([self._random(which + k) for k in range(n_later)], axis=0)
            piece = below(cut, stick + 1)
            directions[:, j] += piece
            stick -= piece
            which += n_later
        directions[:, -1] += stick
        return directions

    def _prolong_frequent_moves(self, lanes: Bools) -> None:
        state = self._state
        most = state.frequencies.max(axis=1, keepdims=True, initial=2)
        frequent = lanes[:, None] & (state.frequencies > most // 2)
        state.tabu_until[frequent] = self._iteration + self._job.long_tenure
        state.frequencies[lanes] = 0

    def _restart_empty(self, lanes: Bools) -> None:
        state = self._state
        state.slacks[lanes] += state.selected[lanes] @ self._job.weights.T
        state.selected[lanes] = state.points[lanes] = 0
        diversity.clear(state, lanes)

    def _offer(self, offering: Bools) -> None:
        lanes = np.flatnonzero(offering)
        stamps = np.full(len(lanes), self._iteration)
        points = self._state.points[lanes].astype(np.int64)
        records = np.packbits(self._state.selected[lanes], axis=1)
        self._offers.append(Found(lanes, stamps, points, records))
