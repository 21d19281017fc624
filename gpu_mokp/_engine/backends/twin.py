"""The `numpy` backend: the kernels again, written to be read, and sharing no code with them."""

from gpu_mokp._engine.archive import non_dominated
from gpu_mokp._engine.backends.protocol import Cores, TabuJob, TabuState
from gpu_mokp._engine.searches.guided.twin.lanes import GuidedLanes
from gpu_mokp._engine.searches.tabu.twin.lanes import TabuLanes


class NumpyBackend:
    name = "numpy"
    description = "1 thread"
    non_dominated = staticmethod(non_dominated)

    def tabu_lanes(self, job: TabuJob, state: TabuState) -> TabuLanes:
        return TabuLanes(job, state)

    def guided_lanes(self, cores: Cores, core_size: int) -> GuidedLanes:
        return GuidedLanes(cores, core_size)

    def close(self) -> None:
        """Nothing is held."""
