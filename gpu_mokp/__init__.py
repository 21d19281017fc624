"""Pareto fronts of 0-1 multi-objective multi-dimensional knapsack problems.

The names in `__all__` are the public API. Whatever starts with an underscore is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from gpu_mokp._model.errors import BackendError, InfeasibleError, InputError, Interrupted, MokpError
from gpu_mokp._model.version import VERSION

if TYPE_CHECKING:
    from gpu_mokp._analysis.alternatives import alternatives
    from gpu_mokp._analysis.notebook import metrics, plot, report
    from gpu_mokp._analysis.pick import Portfolio, pick
    from gpu_mokp._analysis.verify import verify
    from gpu_mokp._engine.searches.tabu.evaluate import evaluate_flips
    from gpu_mokp._engine.solve import resume, solve
    from gpu_mokp._io.instances import from_table, read
    from gpu_mokp._io.results import read_result, write_result
    from gpu_mokp._model.generate import generate
    from gpu_mokp._model.instance import Instance
    from gpu_mokp._model.result import Certificate, Result

__version__ = VERSION
__all__ = [
    "BackendError",
    "Certificate",
    "InfeasibleError",
    "InputError",
    "Instance",
    "Interrupted",
    "MokpError",
    "Portfolio",
    "Result",
    "alternatives",
    "evaluate_flips",
    "from_table",
    "generate",
    "metrics",
    "pick",
    "plot",
    "read",
    "read_result",
    "report",
    "resume",
    "solve",
    "verify",
    "write_result",
]

# Imported on first use, so that `gpu-mokp --help` does not wait for NumPy.
_HOMES = {
    "Certificate": "_model.result",
    "Instance": "_model.instance",
    "Portfolio": "_analysis.pick",
    "Result": "_model.result",
    "alternatives": "_analysis.alternatives",
    "evaluate_flips": "_engine.searches.tabu.evaluate",
    "from_table": "_io.instances",
    "generate": "_model.generate",
    "metrics": "_analysis.notebook",
    "pick": "_analysis.pick",
    "plot": "_analysis.notebook",
    "read": "_io.instances",
    "read_result": "_io.results",
    "report": "_analysis.notebook",
    "resume": "_engine.solve",
    "solve": "_engine.solve",
    "verify": "_analysis.verify",
    "write_result": "_io.results",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
