"""How the guided search and the proof share the work. Only counted work and points decide it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass

from gpu_mokp._engine.searches.guided.effort import SHORTEST_EPOCH, WORK_PER_ITERATION, epoch_length
from gpu_mokp._engine.searches.guided.search import GuidedSearch
from gpu_mokp._engine.searches.proof.search import Proof, Step
from gpu_mokp._engine.snapshots import prefixed, scalars
from gpu_mokp._model.problem import Array, Problem

SECOND = 10**9  # of counted work, roughly
_SHORTEST_STEP, _LONGEST_STEP = SECOND // 500, SECOND // 4
_FIRST_WORK_PER_ITEM = 20_000  # on many items, early epochs are too short to show the growth
_GROWING = (0.03, 0.1)  # the least growth that counts: among even items, and where anchors dive
_FASTEST_GROWTH, _SMALL_FRONT = 0.2, 200
_DEAR_POINTS, _GROWTH_PER_DOUBLING = 5000, 1.2  # with more objectives; of the work
_EARLY_RATIO = 1 / 3  # the proof's work for each unit of the guided search's, while the front grows


@dataclass
class _Ledger:
    proof_iterations: int = 0
    guided_work: int = 0  # as of its last epoch
    credit: float = 0  # the work that the proof is owed
    is_growing: bool = True
    growth: float = 0  # of the front in an epoch, as a share of its size; recent ones count most
    noted_size: int = 0  # of the front, when the guided search's work was this:
    noted_work: int = 0
    guided_found_at: int = 0  # the guided search's work when it last improved the front
    proof_found_last: bool = False


class Turns:
    def __init__(self, problem: Problem, guided: GuidedSearch, proof: Proof, lanes: int) -> None:
        self._guided, self._proof, self._lanes = guided, proof, lanes
        self._o, self._first_work = problem.n_objectives, _FIRST_WORK_PER_ITEM * problem.n_items
        self._ledger = _Ledger()

    @property
    def iterations(self) -> int:
        return self._guided.iterations + self._ledger.proof_iterations

    @property
    def _work(self) -> int:
        return self._ledger.guided_work + self._proof.tally.work

    @property
    def step_budget(self) -> int:
        most = max(_LONGEST_STEP, self._lanes * SECOND // 5000)
        return min(max(self._work, _SHORTEST_STEP), most)

    @property
    def is_step_due(self) -> bool:
        """While the front grows, a pass with margins is cheap and the last pass is dear."""
        ledger = self._ledger
        if not ledger.is_growing:
            return ledger.credit >= -2 * self.step_budget  # an epoch repays a step one step late
        if self._o > 2 or ledger.guided_work < self._first_work:
            return False
        return ledger.credit >= 0 and not self._proof.is_at_last_pass

    def epochs_due(self, step: Step | None) -> tuple[int, int]:
        """How many of the guided search's should be under way, and a new one's iterations."""
        length = epoch_length(self._guided.iterations)
        if self._ledger.is_growing or not step:
            return 2, length
        # One of the length that is owed keeps the lanes busy between two steps.
        debt = len(step.epoch) * self._proof.tally.lane_work - self._ledger.credit
        owed = debt / self._proof_ratio / (self._lanes * WORK_PER_ITERATION)
        return int(owed > 0), min(length, max(int(owed), SHORTEST_EPOCH))

    @property
    def _proof_ratio(self) -> float:
        """The proof's work for each unit of the guided search's. A hopeless one gets little."""
        ledger, tally, left = self._ledger, self._proof.tally, self._proof.share_open
        is_hopeful = tally.pass_work * left <= 4 * self._work * (1 - left)
        is_barren = ledger.guided_work > 4 * max(ledger.guided_found_at, SECOND)
        return 12 if is_hopeful or is_barren else 1 if ledger.proof_found_last else 1 / 3

    @property
    def watches_growth(self) -> bool:
        """Whether the archive must be merged after every job."""
        return self._ledger.is_growing and self._proof.can_go_on and self._are_corners_cheap

    @property
    def _are_corners_cheap(self) -> bool:
        return self._o <= 2 or len(self._guided.archive.points) < _DEAR_POINTS

    def after_step(self, work: int, has_found: bool) -> None:
        ledger = self._ledger
        ledger.proof_iterations += work // (self._lanes * WORK_PER_ITERATION) + 1
        ledger.credit -= work
        ledger.proof_found_last |= has_found

    def after_epoch(self, size_before: int, has_found: bool) -> None:
        ledger = self._ledger
        work, ledger.guided_work = self._guided.work - ledger.guided_work, self._guided.work
        if has_found:
            ledger.guided_found_at, ledger.proof_found_last = ledger.guided_work, False
        if not ledger.is_growing:
            ledger.credit += work * self._proof_ratio
        else:
            ledger.credit = min(ledger.credit + work * _EARLY_RATIO, 0)
            ledger.is_growing = self._is_growing(size_before, len(self._guided.archive.points))

    def _is_growing(self, before: int, size: int) -> bool:
        """Whether the front still grows fast. Where corners are dear, that is asked less often."""
        ledger = self._ledger
        growth = min((size - before) / max(before, _SMALL_FRONT), _FASTEST_GROWTH)
        ledger.growth = (ledger.growth + growth) / 2
        if ledger.guided_work < (self._o - 1) * self._first_work:
            return True
        if self._are_corners_cheap:
            return ledger.growth > _GROWING[self._guided.pool.planner.dives]
        if ledger.guided_work < 2 * ledger.noted_work:
            return True
        noted, ledger.noted_size, ledger.noted_work = ledger.noted_size, size, ledger.guided_work
        return size > _GROWTH_PER_DOUBLING * noted

    def snapshot(self) -> dict[str, Array]:
        return prefixed("turns_", asdict(self._ledger))

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        self._ledger = _Ledger(**scalars("turns_", snapshot))  # an older one may lack some, or all
