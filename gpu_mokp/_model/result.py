"""What a run returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from gpu_mokp._model.instance import Instance
from gpu_mokp._model.problem import Array, Bools, Bytes
from gpu_mokp._model.version import VERSION


@dataclass(frozen=True, eq=False, kw_only=True)
class Certificate:
    """What is proved about a front. Every figure is rounded to the safe side.

    No feasible selection has `directions[k] @ objectives > bounds[k]`, in the user's units and
    signs. `gap` is the front's largest shortfall from a bound, as a share of that bound's height
    above the worst possible point. `hypervolume_share`, for two objectives, is a lower bound on
    the front's hypervolume over the optimal one. `exact` says that no Pareto point is missing.

    No feasible selection beats the front by more than `epsilon` times each objective's span. It is
    0 for an exact front, and None if no such margin is proved or the front has no span in some
    objective. With one objective, it is a share of the best value.
    """

    gap: float
    hypervolume_share: float | None
    exact: bool
    epsilon: float | None = None
    directions: Array = field(repr=False)  # (directions, objectives)
    bounds: Array = field(repr=False)  # (directions,)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result:
    """A front, the selections behind it, and what a rerun needs.

    `objectives` is (points, objectives) in the user's units and signs, in ascending
    lexicographic order. `packed_selections` holds the same rows, packed by `numpy.packbits`.
    """

    instance: Instance = field(repr=False)
    objectives: Array = field(repr=False)
    packed_selections: Bytes = field(repr=False)
    algorithm: str
    backend: str
    seed: int
    stop_reason: str  # iterations, time-limit, exact, callback, interrupted or failed
    iterations: int  # per lane
    evaluations: int  # neighbours scored, over all lanes
    seconds: float
    parameters: Mapping[str, Any]  # keyword arguments of `solve`, all plain JSON values
    thinned: bool  # whether non-dominated points were dropped to respect max_points
    certificate: Certificate | None
    version: str = VERSION
    _quantities: Array | None = field(default=None, repr=False)  # if the instance has any
    _presolve_summary: str = field(default="", repr=False)  # for the run's own summary; not saved

    def __len__(self) -> int:
        return len(self.objectives)

    def __repr__(self) -> str:
        return _presented("claims").describe_result(self)

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each point, and the columns of the CSV."""
        return _presented("results.csv_result").to_frame(self)

    @property
    def selections(self) -> Bools:
        """(points, items): True where a point's selection holds the item."""
        return self._unpacked(slice(None))

    @property
    def quantities(self) -> Array:
        """(points, items): how many units of each item a point's selection holds."""
        return self._amounts(slice(None)).astype(np.int64)

    def _amounts(self, rows: slice | Array) -> Array:
        """Some rows of `quantities`, as booleans where items have one unit."""
        return self._unpacked(rows) if self._quantities is None else self._quantities[rows]

    def _unpacked(self, rows: slice | Array) -> Bools:
        unpacked = np.unpackbits(self.packed_selections[rows], axis=1, count=self.instance.n_items)
        return unpacked.view(np.bool_)


def _presented(module: str) -> ModuleType:
    """How results are shown is the job of `_io`, which is built on this class."""
    return import_module(f"gpu_mokp._io.{module}")
