"""The kernel's constants, by their names in kernels/proof/."""

from typing import Any

from gpu_mokp._engine.backends.sources import constants
from gpu_mokp._engine.searches.proof.arguments import HEADER


def __getattr__(name: str) -> Any:
    if not name.isupper():
        raise AttributeError(name)
    (globals()[name],) = constants(HEADER, name)
    return globals()[name]
