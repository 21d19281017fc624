"""Sends lanes from points of the front towards the corners beside them."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import cached_property

import numpy as np

from gpu_mokp._engine.archive import Archive, Filter
from gpu_mokp._engine.backends.pipeline import Job
from gpu_mokp._engine.bounds.relaxation import is_dense
from gpu_mokp._engine.random import lane_keys
from gpu_mokp._engine.searches.subsolver import Context, EpochJob, Subsolver, Turn
from gpu_mokp._engine.searches.targets import draw_targets
from gpu_mokp._engine.searches.violation.arguments import Allowance, Rows, Starts
from gpu_mokp._engine.searches.violation.epoch import Outcome, ViolationEpoch
from gpu_mokp._engine.snapshots import prefixed, scalars, section
from gpu_mokp._model.problem import Array

_MOST_LANES = 256  # the host draws a corner for each
_SLOTS = 64  # a lane that has found so many points had better start again from the new front
_MOST_LANE_WORK = 16_000_000  # longer walks find little more, and this keeps a GPU's launch short


class ViolationSearch(Subsolver):
    name = "violation"
    _epoch = 0

    @classmethod
    def suits(cls, context: Context) -> bool:
        return not is_dense(context.model)

    @cached_property
    def _rows(self) -> Rows:
        return Rows.of(self.model)

    def plan(self, turn: Turn) -> Sequence[Job]:
        if turn.under_way:
            return []
        archive, model = self.archive, self.model
        archive.merge()
        work_limit = min(turn.budget // 2 + 1, _MOST_LANE_WORK)
        keys = lane_keys(
            self.context.seed, min(max(turn.budget // work_limit, 2), _MOST_LANES), self._epoch
        )
        self._epoch += 1
        if len(archive.points):
            points, floors = draw_targets(archive.filter, model, keys)
            selections = self.context.selections(points)
        else:
            floors = np.tile(model.worst_point, (len(keys), 1))
            selections = np.zeros((len(keys), -(-model.n_items // 8)), np.uint8)
        return [
            self._job(
                Starts(keys, selections, floors), Allowance(_SLOTS, work_limit), archive.filter
            )
        ]

    def _job(self, starts: Starts, allowance: Allowance, known: Filter) -> Job:
        epoch = ViolationEpoch(self._rows, starts, allowance, known)
        plan = prefixed("lane_", starts.arrays()) | prefixed("allowance_", asdict(allowance))
        work = len(starts) * allowance.work_limit
        return EpochJob(epoch, self._commit, work, plan | {"known": known.points})

    def restored_job(self, snapshot: Mapping[str, Array]) -> Job:
        allowance = Allowance(**scalars("allowance_", snapshot))
        return self._job(Starts(**section("lane_", snapshot)), allowance, Filter(snapshot["known"]))

    def _commit(self, outcome: Outcome) -> None:
        found, reports = outcome
        self.archive.add_selections(found.points, found.records)
        self.work += int(reports.works.sum())
        self.evaluations += int(reports.steps.sum()) * self.model.n_items

    def add_first_points(self, front: Archive) -> None:
        model = self.model
        empty = np.zeros((1, -(-model.n_items // 8)), np.uint8)
        if model.are_feasible(empty)[0]:
            front.add_selections(np.zeros((1, model.n_objectives), np.int64), empty)

    def snapshot(self) -> dict[str, Array]:
        return {"epoch": np.array(self._epoch)}

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        self._epoch = int(snapshot["epoch"])
