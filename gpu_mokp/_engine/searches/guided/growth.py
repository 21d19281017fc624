"""Tells when the guided search has stopped making the front grow fast. The proof waits for it."""

from dataclasses import dataclass

from gpu_mokp._engine.archive import Archive
from gpu_mokp._engine.model import Model
from gpu_mokp._engine.searches.subsolver import Growth

_FIRST_WORK_PER_ITEM = 20_000  # on many items, early epochs are too short to show any growth
_GROWING = (0.03, 0.1)  # the least growth that counts: among even items, and where anchors dive
_FASTEST_GROWTH = 0.2  # so that one epoch's burst is soon forgotten
_SMALL_FRONT = 200  # a smaller one's growth is counted as a share of this
_DEAR_FRONT = 5000  # with three objectives, merging so many points after each epoch is too slow
_GROWTH_PER_DOUBLING = 1.2  # of the work, which then stands in


@dataclass
class GrowthMeter:
    stage: int = Growth.STARTING
    rate: float = 0  # of the front in an epoch, as a share of its size; recent ones count most
    noted_size: int = 0  # of a dear front, when the work was this:
    noted_work: int = 0

    def wants_merges(self, archive: Archive) -> bool:
        return self.stage != Growth.SETTLED and _is_cheap(archive) and not archive.thinned

    def after_epoch(
        self, model: Model, archive: Archive, before: int, work: int, dives: bool
    ) -> None:
        """`before` is the front's size then, and `work` all of the search's so far."""
        if self.stage == Growth.SETTLED:
            return
        size, first_work = len(archive.points), _FIRST_WORK_PER_ITEM * model.n_items
        rate = min((size - before) / max(before, _SMALL_FRONT), _FASTEST_GROWTH)
        self.rate = (self.rate + rate) / 2
        if work < (model.n_objectives - 1) * first_work:
            is_fast = True
        elif _is_cheap(archive):
            is_fast = self.rate > _GROWING[dives]
        elif not (is_fast := work < 2 * self.noted_work):
            is_fast = size > _GROWTH_PER_DOUBLING * self.noted_size
            self.noted_size, self.noted_work = size, work
        self.stage = Growth.STARTING if work < first_work else Growth.FAST
        self.stage = self.stage if is_fast else Growth.SETTLED


def _is_cheap(archive: Archive) -> bool:
    return archive.points.shape[1] <= 2 or len(archive.points) < _DEAR_FRONT
