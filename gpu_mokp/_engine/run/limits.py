"""When a run stops."""

from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from gpu_mokp._engine.settings import real_number, true_or_false, whole_number
from gpu_mokp._model.errors import InputError

DEFAULT_SECONDS = 5.0
MOST_ITERATIONS = 10**15


@dataclass(frozen=True)
class Limits:
    """The first limit reached stops the run. One that is None does not apply."""

    iterations: int | None = None  # per lane, in all
    time_limit: float | None = None  # seconds
    exact: bool = False  # with no other limit: go on until the front is proved
    epsilon: float | None = None  # go on until the certificate's is at most this

    def __post_init__(self) -> None:
        # Stored as plain numbers, because results and checkpoints write them as JSON.
        object.__setattr__(self, "exact", true_or_false("exact", self.exact))
        if self.iterations is not None:
            iterations = whole_number("iterations", self.iterations, 0, MOST_ITERATIONS)
            object.__setattr__(self, "iterations", iterations)
        if self.time_limit is not None:
            seconds = real_number("time_limit", self.time_limit, 0, 10**9)
            object.__setattr__(self, "time_limit", seconds)
        object.__setattr__(self, "epsilon", as_epsilon(self.epsilon))

    @property
    def awaits_a_proof(self) -> bool:
        """Whether nothing else would stop the run."""
        return self != Limits() and self.iterations is None and self.time_limit is None

    def parameters(self) -> dict[str, Any]:
        """The keyword arguments of `solve` that give these limits again."""
        limits = {"iterations": self.iterations, "time_limit": self.time_limit}
        limits |= {"exact": True} if self.exact else {}
        return limits | ({} if self.epsilon is None else {"epsilon": self.epsilon})

    def otherwise(self, default: "Limits") -> "Limits":
        return default if self == Limits() else self

    def after(self, seconds: float) -> "Limits":
        """What is left once `seconds` have been spent."""
        if self.time_limit is None:
            return self
        return replace(self, time_limit=max(self.time_limit - seconds, 0))


def as_epsilon(given: float | str | None) -> float | None:
    """From a number, or from a text such as `2%`."""
    if given is None:
        return None
    with suppress(ArithmeticError, ValueError, InputError):
        share: Any = given
        if isinstance(given, str):
            text = given.strip()
            share = float(Decimal(text.removesuffix("%")) / (100 if text.endswith("%") else 1))
        return real_number("epsilon", share, 0, 1)
    raise InputError(f"epsilon must be a share from 0 to 1, such as 0.02 or 2%, not {given!r}")
