"""The non-dominated points found so far, and the filter that keeps all others on the device."""

from gpu_mokp._engine.archive.archive import Archive, non_dominated
from gpu_mokp._engine.archive.filter import Filter

__all__ = ["Archive", "Filter", "non_dominated"]
