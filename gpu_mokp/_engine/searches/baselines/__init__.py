"""The paper's two rivals, in NumPy on the host."""

from gpu_mokp._engine.searches.baselines.mogls import Mogls
from gpu_mokp._engine.searches.baselines.spea import Spea

__all__ = ["Mogls", "Spea"]
