"""The guided search: lanes that explore around the LP's optimum for many directions."""

from gpu_mokp._engine.searches.guided.search import GuidedSearch

__all__ = ["GuidedSearch"]
