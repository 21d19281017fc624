"""A lane's counted work. See kernels/proof/work.h."""

from gpu_mokp._engine.backends.sources import constants
from gpu_mokp._engine.searches.proof.arguments import HEADER

FULL_TEAM, FULL_WARP = constants(HEADER, "FULL_TEAM", "FULL_WARP")


class Work:
    def __init__(self) -> None:
        self.total = self.longest = 0

    def serial(self, work: int) -> None:
        self.total += work
        self.longest += work

    def shared(self, work: int, count: int, span: int | None = None) -> None:
        own = -(-(span or count) // (FULL_TEAM * FULL_WARP)) * FULL_WARP
        self.total += work
        self.longest += work if count <= own else work * own // count
