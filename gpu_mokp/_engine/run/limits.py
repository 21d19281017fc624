"""When a run stops."""

from dataclasses import asdict, dataclass, replace
from typing import Any

from gpu_mokp._engine.settings import real_number, true_or_false, whole_number

DEFAULT_SECONDS = 5.0
MOST_ITERATIONS = 10**15


@dataclass(frozen=True)
class Limits:
    """The first limit reached stops the run. One that is None does not apply."""

    iterations: int | None = None  # per lane, in all
    time_limit: float | None = None  # seconds
    exact: bool = False  # with no other limit: go on until the front is proved

    def __post_init__(self) -> None:
        # Stored as plain numbers, because results and checkpoints write them as JSON.
        object.__setattr__(self, "exact", true_or_false("exact", self.exact))
        if self.iterations is not None:
            iterations = whole_number("iterations", self.iterations, 0, MOST_ITERATIONS)
            object.__setattr__(self, "iterations", iterations)
        if self.time_limit is not None:
            seconds = real_number("time_limit", self.time_limit, 0, 10**9)
            object.__setattr__(self, "time_limit", seconds)

    def parameters(self) -> dict[str, Any]:
        """The keyword arguments of `solve` that give these limits again."""
        return {name: limit for name, limit in asdict(self).items() if limit is not False}

    def otherwise(self, default: "Limits") -> "Limits":
        return default if self == Limits() else self

    def after(self, seconds: float) -> "Limits":
        """What is left once `seconds` have been spent."""
        if self.time_limit is None:
            return self
        return replace(self, time_limit=max(self.time_limit - seconds, 0))
