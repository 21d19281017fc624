"""A snapshot is a flat table of arrays. Each part of a search keeps its own under a prefix."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gpu_mokp._model.problem import Array


def prefixed(prefix: str, values: Mapping[str, Any]) -> dict[str, Array]:
    return {prefix + name: np.asarray(value) for name, value in values.items()}


def section(prefix: str, snapshot: Mapping[str, Array]) -> dict[str, Array]:
    own = (name for name in snapshot if name.startswith(prefix))
    return {name.removeprefix(prefix): snapshot[name] for name in own}


def scalars(prefix: str, snapshot: Mapping[str, Array]) -> dict[str, Any]:
    """A section of single numbers, as Python's."""
    return {name: value.item() for name, value in section(prefix, snapshot).items()}
