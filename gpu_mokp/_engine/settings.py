"""The options that shape a search, checked, with defaults derived from the problem's size."""

import secrets
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from numbers import Integral, Real
from typing import Any

from gpu_mokp._model.choices import ALGORITHMS, REPAIRS, SCORE_NAMES
from gpu_mokp._model.errors import InputError, notices
from gpu_mokp._model.problem import Problem

DEFAULT_MAX_POINTS = 100_000  # more than anyone reads, and still quick to merge and to write
_SELECTION_BITS = 1 << 31  # what the selections of a default archive may take: 256 MiB
# The default search. Each lane needs an LP, so where those are dear, fewer start sooner.
_GUIDED_LANES = 128  # of 16 warps each, which fills a large GPU
_FEW_GUIDED_LANES = 32  # for problems that are tiny, or whose LPs are dear
_TINY_ITEMS = 24  # the proof ends before more lanes could help
_MANY_COLUMNS = 64  # objectives and constraints: an LP's pivot costs their square
_DEAR_PRICING = 2_000_000  # in `Problem.pricing_work`
# The tabu searches. A lane needs some n iterations, of n flips each, just to fill its knapsack.
_FEWEST_LANES, _MOST_LANES = 4, 1024  # to spread over a front at all, and to fill a GPU
_ITERATION_CELLS = 3_200_000  # that all lanes scan in an iteration: about a millisecond
_FILLING_CELLS = 20_000_000_000  # that they scan in n iterations: a few seconds
_LONGEST_TENURE = 100  # a longer list only slows the scan
# SPEA and MOGLS. Only whole generations count, so a large instance gets a small population.
_FEWEST_MEMBERS, _MOST_MEMBERS = 10, 500
_GENERATION_CELLS = 10_000_000  # that a generation evaluates: a fraction of a second


@dataclass(frozen=True, kw_only=True)
class Settings:
    algorithm: str
    seed: int
    max_points: int
    archive_capacity: int  # never below the default: a small front is best cut from a full one

    def parameters(self) -> dict[str, Any]:
        """The keyword arguments of `solve` that give these settings again."""
        wanted = ("algorithm", "seed", "max_points", *_OPTIONS[self.algorithm])
        return {name: value for name, value in asdict(self).items() if name in wanted}


@dataclass(frozen=True, kw_only=True)
class LaneSettings(Settings):
    lanes: int


@dataclass(frozen=True, kw_only=True)
class TabuSettings(LaneSettings):
    score: str
    tenure: int
    aspiration: bool
    redirect_every: int
    walk_probability: float = 0.0
    diversity_threshold: float = 0.0
    window: int = 0
    long_tenure: int = 0


@dataclass(frozen=True, kw_only=True)
class PopulationSettings(Settings):
    population: int
    mutation_rate: float = 0.0
    external_size: int = 0
    repair: str = "drop"


_TABU = ("lanes", "score", "tenure", "aspiration", "redirect_every")
_OPTIONS = {
    "guided": ("lanes",),
    "ts": _TABU,
    "ts-rw": (*_TABU, "walk_probability"),
    "ts-hw": (*_TABU, "diversity_threshold", "window", "long_tenure"),
    "spea": ("population", "mutation_rate", "external_size", "repair"),
    "mogls": ("population",),
}
_KINDS = {"guided": LaneSettings, "spea": PopulationSettings, "mogls": PopulationSettings}
_CHOICES = {"algorithm": ALGORITHMS, "score": SCORE_NAMES, "repair": REPAIRS}
_WHOLE_RANGES = {
    "seed": (0, 2**64 - 1),
    "max_points": (1, 10_000_000),  # with its backlog, within the 8^8 leaves of the filter
    "lanes": (1, 1_000_000),
    "tenure": (0, 100_000_000),
    "long_tenure": (0, 100_000_000),
    "redirect_every": (0, 2**62),
    "window": (2, 2_000_000),  # SH, which is under window^3, must fit 64 bits
    "population": (2, 100_000),
    "external_size": (1, 100_000),
}


def make_settings(problem: Problem, options: Mapping[str, Any]) -> Settings:
    """`options` are keyword arguments of `solve`; None asks for the default."""
    given = {name: _checked(name, value) for name, value in options.items() if value is not None}
    algorithm = given.setdefault("algorithm", "guided")
    wanted = ("algorithm", "seed", "max_points", *_OPTIONS[algorithm])
    for name in sorted(given.keys() - set(wanted)):
        notices.warning("%s does not apply to %s, and is ignored", _spelled(name), algorithm)
    defaults = _defaults(problem, algorithm, given)
    values: dict[str, Any] = {name: given.get(name, defaults.get(name)) for name in wanted}
    capacity = max(values["max_points"], defaults["max_points"])
    return _KINDS.get(algorithm, TabuSettings)(archive_capacity=capacity, **values)


def _defaults(problem: Problem, algorithm: str, given: Mapping[str, Any]) -> dict[str, Any]:
    n, columns = problem.n_items, problem.n_objectives + problem.n_constraints
    # The paper's Table 1 has tenures of 19, 21 and 23 for 250, 500 and 750 items.
    tenure = given.get("tenure", max(1, min(n // 4, 17 + n // 125, _LONGEST_TENURE)))
    if algorithm == "guided":
        is_dear = columns > _MANY_COLUMNS or problem.pricing_work > _DEAR_PRICING
        lanes = _FEW_GUIDED_LANES if n <= _TINY_ITEMS or is_dear else _GUIDED_LANES
    else:
        affordable = min(_ITERATION_CELLS, _FILLING_CELLS // n) // (n * columns)
        lanes = max(_FEWEST_LANES, min(_MOST_LANES, 2 ** affordable.bit_length() // 2))
    # With a much shorter window, a lane restarts before its knapsack is full.
    window = given.get("window", min(max(2 * n // 5, 2), _WHOLE_RANGES["window"][1]))
    # Table 4 has populations of 150, 200 and 250.
    population = min(100 + n // 5 + 50 * max(problem.n_objectives - 2, 0), _MOST_MEMBERS)
    most = max(_FEWEST_MEMBERS, _GENERATION_CELLS // (n * columns))
    population = given.get("population", min(population, most))
    return {
        "seed": secrets.randbelow(2**31),
        "max_points": min(DEFAULT_MAX_POINTS, _SELECTION_BITS // n),
        "lanes": lanes,
        "score": "tchebycheff",
        "tenure": tenure,
        "aspiration": True,
        "redirect_every": 0 if algorithm == "ts-hw" else 1,
        "walk_probability": 0.15,  # the paper's q
        "diversity_threshold": 0.15,  # and its d
        "window": window,
        "long_tenure": n,  # a frequent move then sits out the next filling of the knapsack
        "population": population,
        # SPEA's publication has 0.01, for at most 750 items; past that, as many flips a child.
        "mutation_rate": min(0.01, 7.5 / n),
        "external_size": max(1, population // 4),  # as in SPEA's publication
        "repair": "drop",
    }


def _checked(name: str, value: Any) -> Any:
    if name in _WHOLE_RANGES:
        return whole_number(name, value, *_WHOLE_RANGES[name])
    if name in _CHOICES:
        return one_of(name, value, _CHOICES[name])
    if name == "aspiration":
        return true_or_false(name, value)
    return real_number(name, value, 0, 1)


def true_or_false(name: str, value: Any) -> bool:
    if value not in (True, False):
        raise InputError(f"{name} must be true or false, not {value!r}")
    return bool(value)


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(
            f"{_spelled(name)} must be a whole number from {low:,} to {high:,}, not {value!r}"
        )
    return int(value)


def real_number(name: str, value: Any, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise InputError(
            f"{_spelled(name)} must be a number from {low:,} to {high:,}, not {value!r}"
        )
    return float(value)


def one_of(name: str, value: Any, choices: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return value


def _spelled(name: str) -> str:
    """Readable beside both the flag and the keyword."""
    return name.replace("_", "-")
