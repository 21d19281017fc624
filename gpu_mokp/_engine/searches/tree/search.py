"""The proof for many rules: its lanes branch, and price each node by a warm-started sparse LP."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from gpu_mokp._engine.archive import Archive
from gpu_mokp._engine.backends.libraries import has_kernels
from gpu_mokp._engine.backends.pipeline import Job
from gpu_mokp._engine.bounds.heights import MOST_DIRECTIONS, Bounds
from gpu_mokp._engine.searches.proof.arguments import Goal
from gpu_mokp._engine.searches.proof.nodes import Nodes
from gpu_mokp._engine.searches.proof.passes import OPEN_BYTES, Passes, add_found
from gpu_mokp._engine.searches.proof.search import JoinProof
from gpu_mokp._engine.searches.subsolver import Context, EpochJob
from gpu_mokp._engine.searches.tree.epoch import (
    NODE_CORNERS,
    Allowance,
    Outcome,
    Planes,
    Rows,
    Tasks,
    TreeEpoch,
    rows_of,
)
from gpu_mokp._model.errors import notices
from gpu_mokp._model.problem import Array, Floats, Ints

_FEWEST_LANES, _MOST_LANES = 8, 128  # of a step, where there are nodes enough
_FEWEST_ROOTS = 2  # more would share less of their trees
_LANE_WORK_PER_NUMBER = 200  # at the least, so that setting a lane up is a small part of it
_FIRST_WORK, _FIRST_WORK_PER_NUMBER = 20_000_000, 100  # for a run that has stopped with no point
_MOST_BASES = 64  # kept for the roots of later passes
_OUTPUT_BYTES = 256 << 20  # for all lanes of a step


class TreeProof(Passes):
    """The node with the widest gap goes first: that is where the front may lack the most."""

    name = "tree"

    def __init__(self, context: Context) -> None:
        model, o = context.model, context.model.n_objectives
        n_variables = model.n_items + 1 + o + model.n_rows
        self._state: dict[str, Array] = {
            "pseudocosts": np.zeros((model.n_items, 2, 2)),
            "planes": np.zeros((0, o + 1)),
            "bases": np.zeros((1, -(-n_variables // 64)), np.uint64),  # each after a root's LP
            "base_corners": model.worst_point[None],
        }
        super().__init__(context)

    @classmethod
    def suits(cls, context: Context) -> bool:
        is_needed = not JoinProof.suits(context)
        if is_needed and not has_kernels():
            notices.warning("without the compiled kernels, the proof for many rules is left out")
        return is_needed and has_kernels()

    @cached_property
    def _rows(self) -> Rows:
        return rows_of(self.model)

    @property
    def _node_size(self) -> int:
        return int(np.clip(len(self._goal.corners) // _FEWEST_ROOTS, 1, NODE_CORNERS))

    def _strides(self, spans: Ints) -> Floats:
        return spans.astype(float)

    def _pin_for(self, finds: Ints, still_open: Ints) -> None:
        """Its lanes raise their corners above all that they find."""
        self.archive.pin(finds)

    def _roots(self, corners: Ints, size: int) -> Nodes:
        """Each starts from the basis of the nearest corner that has had one."""
        roots, known = super()._roots(corners, size), self._state["base_corners"]
        middles = corners[roots.counts.cumsum() - (roots.counts + 1) // 2]
        distances = (np.abs(middles[:, None] - known) / self.model.profit_ranges).sum(axis=2)
        bases = self._state["bases"][distances.argmin(axis=1)]
        return replace(roots, items=np.hstack([roots.items, bases]), hints=roots.hints * np.inf)

    def _step(self, budget: int) -> Job:
        nodes = self._nodes
        if nodes.items.nbytes <= OPEN_BYTES:
            self._nodes = nodes.take(np.argsort(nodes.hints, kind="stable"))
        most = min(_MOST_LANES, max(_OUTPUT_BYTES // self._rows.output_bytes, 2))
        count = min(max(budget // (self.tally.lane_work + 1), 2), most, len(nodes))
        return self._step_with(self._work_limit(budget, count), count)

    def _work_limit(self, budget: int, count: int) -> int:
        least = _LANE_WORK_PER_NUMBER * (self.model.n_entries + self.model.n_items)
        return max(budget // max(count, _FEWEST_LANES), least)

    def restored_job(self, snapshot: Mapping[str, Array]) -> Job:
        return self._step_with(int(snapshot["work_limit"]), int(snapshot["lanes"]))

    def _step_with(self, work_limit: int, count: int) -> Job:
        epoch = self._epoch(self._last_nodes(count), self._lanes_goal, work_limit)
        plan = {"work_limit": work_limit, "lanes": count}
        return EpochJob(epoch, self._commit, count * self.tally.lane_work, plan)

    def _epoch(self, nodes: Nodes, goal: Goal, work_limit: int) -> TreeEpoch:
        given, no_points = (
            nodes.tasks(),
            np.zeros((len(nodes), 0, self.model.n_objectives), np.int64),
        )
        tasks = Tasks(given.node_items, given.node_corners, given.corner_counts, no_points)
        return TreeEpoch(
            self._rows, goal, Allowance(work_limit, True, self._state["pseudocosts"]), tasks
        )

    def _commit(self, outcome: Outcome) -> None:
        (found, unfinished, planes, reports), state = outcome, self._state
        nodes, n_words = self._last_nodes(len(reports)), self._rows.n_words
        n_free = np.bitwise_count(nodes.items[:, :n_words]).sum(axis=1)
        self._keep(planes[n_free[planes.lanes] == self.model.n_items])
        is_root = (2 * n_free > self.model.n_items) & (reports.n_lps > 0) & np.isinf(nodes.hints)
        middles = self._goal.corners[nodes.corners[nodes.counts.cumsum() - (nodes.counts + 1) // 2]]
        for name, rows in (("bases", reports.root_bases), ("base_corners", middles)):
            state[name] = np.concatenate([rows[is_root], state[name]])[:_MOST_BASES]
        state["pseudocosts"] = state["pseudocosts"] + reports.observed.sum(axis=0)
        self.evaluations += int(reports.n_lps.sum())
        self._take_in(found, unfinished, reports.works, unfinished.gaps)

    def _keep(self, new: Planes) -> None:
        """Of bounds in about the same direction, the lowest."""
        if not len(planes := new.planes[new.planes[:, :-1].any(axis=1)]):
            return
        planes, ranges = np.concatenate([self._state["planes"], planes]), self.model.profit_ranges
        shares = planes[:, :-1] * ranges
        lengths = shares.sum(axis=1)
        heights = (planes[:, -1] - (planes[:, :-1] * self.model.worst_point).sum(axis=1)) / lengths
        cells = (shares / lengths[:, None] * 2 * MOST_DIRECTIONS).astype(np.int64)
        while True:
            order = np.lexsort((heights, *cells.T))
            kept = order[np.diff(cells[order], axis=0, prepend=-1).any(axis=1)]
            if len(kept) <= MOST_DIRECTIONS:
                break
            cells //= 2
        self._state["planes"] = planes[kept]

    def bounds(self) -> Bounds | None:
        planes = self._state["planes"]
        return Bounds(planes[:, :-1], planes[:, -1]) if len(planes) else None

    def add_first_points(self, front: Archive) -> None:
        """One lane, here and now, which rounds its LP even if that is unfinished."""
        corners, spans = self._bottom[None], self.model.profit_ranges
        goal = Goal(corners, spans // 64, self._strides(spans))
        work = _FIRST_WORK + _FIRST_WORK_PER_NUMBER * (self.model.n_entries + self.model.n_items)
        outcome = self._epoch(self._roots(corners, 1), goal, work).in_numpy(lambda: False)
        assert outcome is not None  # nothing asked it to stop
        add_found(front, outcome[0], self.model.n_items)

    def snapshot(self) -> dict[str, Array]:
        return super().snapshot() | self._state

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        super().restore(snapshot)
        self._state = {name: snapshot[name] for name in self._state}
