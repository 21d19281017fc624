"""A lane's counted work. See kernels/proof/work.h."""

from gpu_mokp._engine.backends.sources import constants
from gpu_mokp._engine.searches.proof.arguments import HEADER

(FULL_WARP,) = constants(HEADER, "FULL_WARP")


class Work:
    def __init__(self, warps: int) -> None:
        self._threads, self.total, self.longest = warps * FULL_WARP, 0, 0

    def serial(self, work: int) -> None:
        self.total += work
        self.longest += work

    def shared(self, work: int, count: int, span: int | None = None) -> None:
        own = -(-(span or count) // self._threads) * FULL_WARP
        self.total += work
        self.longest += work if count <= own else work * own // count
