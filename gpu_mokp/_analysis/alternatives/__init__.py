"""The next-best selections, best first, each some way from those before it."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from gpu_mokp._analysis.alternatives.listing import Lister
from gpu_mokp._analysis.alternatives.question import held_objectives, question
from gpu_mokp._analysis.pick import Portfolio, pick, portfolio_at
from gpu_mokp._engine.model import Model
from gpu_mokp._engine.settings import whole_number
from gpu_mokp._engine.solve import solve
from gpu_mokp._model.errors import BackendError, InfeasibleError, InputError, MokpError, notices
from gpu_mokp._model.instance import Instance, with_rules
from gpu_mokp._model.problem import Array
from gpu_mokp._model.result import Result

_MOST_ALTERNATIVES = 100_000
_WIDENING = 1.2  # of the range of values that is listed: each list is some times the one before


class Ranked(NamedTuple):
    result: Result  # holds the alternatives as its rows, so it is no front
    portfolios: list[Portfolio]
    is_cut_short: bool  # there may be more of them, though fewer were found than were asked for


def alternatives(
    result: Result,
    *,
    count: int,
    differ: int = 1,
    rules: str | Sequence[str] = (),
    weights: Mapping[str, float] | None = None,
    at_least: Mapping[str, float] | None = None,
    at_most: Mapping[str, float] | None = None,
    knee: bool = False,
    time_limit: float | None = None,
    threads: int | None = None,
) -> list[Portfolio]:
    """The `count` best selections, best first, ties included; fewer if there are no more.

    Each is the best that differs from all before it in at least `differ` items, so one swap counts
    as two. With several objectives, the first one ranks, and the others are held at least as good
    as in the portfolio that `pick` gives for `weights`, `at_least`, `at_most` and `knee`.

    `rules` are added to the instance's own: "include X" tells what X would cost. `time_limit` is
    for each search, and is five seconds by default. A portfolio's `index` is its place from 0, and
    `proved` says whether the order is proved as far as that place.
    """
    if not isinstance(result, Result):
        raise InputError(f"alternatives takes a Result, such as solve gives, not {result!r:.60}")
    picked = pick(result, weights=weights, at_least=at_least, at_most=at_most, knee=knee).index
    options = {"time_limit": time_limit, "threads": threads}
    return ranked(result, picked, count, differ, rules, options).portfolios


def ranked(
    result: Result, picked: int, count: int, differ: int, rules: Any, options: Mapping[str, Any]
) -> Ranked:
    """`options` are for `solve`."""
    count = whole_number("count", count, 1, _MOST_ALTERNATIVES)
    differ = whole_number("differ", differ, 1, result.instance.n_items)
    instance = with_rules(result.instance, rules)
    ranking = _Ranking(instance, differ, partial(solve, seed=0, **options))
    proofs = list(islice(ranking.run(result._amounts(np.array([picked]))[0]), count))
    amounts = np.array(ranking.found)
    points = instance._gains.points(amounts)
    order = np.argsort(-points[:, 0], kind="stable")  # an unproved one may be beaten later
    rows = replace(
        result,
        instance=instance,
        objectives=instance._user_objectives(points[order]),
        packed_selections=np.packbits(amounts[order] > 0, axis=1),
        certificate=None,
        _quantities=None if instance._quantities is None else amounts[order],
    )
    is_rounded = instance._profit_slack.any() or instance._looser_problem is not None
    # Rounding may also have broken ties in an objective that is held.
    is_rounded |= bool(instance._caveats.objectives.keys() & instance.objective_names[1:])
    proved = (np.logical_and.accumulate(proofs) & (not is_rounded)).tolist()
    portfolios = [replace(portfolio_at(rows, k), proved=flag) for k, flag in enumerate(proved)]
    return Ranked(rows, portfolios, ranking.is_cut_short)


class _Ranking:
    """Listing finds many at once. Where it cannot go on, each one takes a search of its own."""

    def __init__(self, instance: Instance, differ: int, search: Callable[..., Result]) -> None:
        self._instance, self._differ, self._search = instance, differ, search
        self.found: list[Array] = []
        self.is_cut_short = False
        self._backend = "auto"

    def run(self, picked: Array) -> Iterator[bool]:
        """Adds one selection to `found` at a time, and says whether it is proved the next."""
        held = held_objectives(self._instance, picked)
        first = question(self._instance, held)
        best, is_proved = self._best_of(first)
        values = first._gains.points(np.array([best, picked]))[:, 0].tolist()
        is_allowed = Model.of(first._problem).are_feasible(first._encoding.packed(picked[None]))[0]
        self.found.append(picked if is_allowed and values[1] >= values[0] else best)
        yield is_proved
        if lister := Lister.of(first._problem):
            least = values[0]
            while (listed := lister.down_to(least)) is not None:
                yield from self._take(first._encoding.amounts(listed.packed))
                if least <= lister.floor:
                    return
                least = min(
                    least - 1, math.floor(lister.ceiling - (lister.ceiling - least) * _WIDENING)
                )
        while True:
            try:
                best, is_proved = self._best_of(
                    question(self._instance, held, self.found, self._differ)
                )
            except InfeasibleError:
                return
            except (InputError, BackendError):
                raise
            except MokpError:
                notices.warning("no more alternatives were found in time, though some may exist")
                self.is_cut_short = True
                return
            self.found.append(best)
            yield is_proved

    def _best_of(self, instance: Instance) -> tuple[Array, bool]:
        result = self._search(instance, backend=self._backend)
        if result.backend == "cpu":  # or each search would say again why it has no GPU
            self._backend = result.backend
        best = result._amounts(slice(1))[0, : self._instance.n_items]
        return best, result.certificate is not None and result.certificate.exact

    def _take(self, candidates: Array) -> Iterator[bool]:
        """From all the selections down to some value, best first."""
        varies = (candidates != self.found[0]).any(axis=0)
        left, parts = np.arange(len(candidates)), candidates[:, varies]
        for position in range(_MOST_ALTERNATIVES):
            if not len(left):
                return
            if position == len(self.found):
                self.found.append(candidates[left[0]].copy())
                yield True
            earlier = self.found[position]
            elsewhere = np.count_nonzero((earlier != self.found[0]) & ~varies)
            is_far = (parts != earlier[varies]).sum(axis=1) + elsewhere >= self._differ
            left, parts = left[is_far], parts[is_far]
