"""A lane's counted work. See kernels/proof/work.h."""

from gpu_mokp._engine.searches.proof.twin import const


class Work:
    def __init__(self, warps: int) -> None:
        self._threads, self.total, self.longest = warps * const.FULL_WARP, 0, 0

    def serial(self, work: int) -> None:
        self.total += work
        self.longest += work

    def shared(self, work: int, count: int, span: int | None = None) -> None:
        own = -(-(span or count) // self._threads) * const.FULL_WARP
        self.total += work
        self.longest += work if count <= own else work * own // count
