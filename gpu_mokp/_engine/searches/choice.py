"""Builds the search that the settings name, and imports no other."""

from gpu_mokp._engine.backends.protocol import Backend
from gpu_mokp._engine.searches.protocol import Search
from gpu_mokp._engine.settings import LaneSettings, PopulationSettings, Settings, TabuSettings
from gpu_mokp._model.problem import Problem

__all__ = ["Search", "make_search"]


def make_search(problem: Problem, settings: Settings, backend: Backend) -> Search:
    if isinstance(settings, TabuSettings):
        from gpu_mokp._engine.searches.tabu.search import TabuSearch

        return TabuSearch(problem, settings, backend)
    if isinstance(settings, PopulationSettings):
        from gpu_mokp._engine.searches.baselines import Mogls, Spea

        return (Spea if settings.algorithm == "spea" else Mogls)(problem, settings)
    from gpu_mokp._engine.searches.default import DefaultSearch

    assert isinstance(settings, LaneSettings)
    return DefaultSearch(problem, settings, backend)
