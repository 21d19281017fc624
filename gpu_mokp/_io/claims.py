"""What a result proves, in plain words. Rounding never makes a claim stronger."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import NamedTuple

import numpy as np

from gpu_mokp._io.wording import counted, describe_size, number
from gpu_mokp._model.instance import Instance
from gpu_mokp._model.names import one_line
from gpu_mokp._model.result import Certificate, Result

_FAR = 0.01  # from its bound: past this, a run is told what to try
_MARGIN_DIGITS = Context(3, ROUND_CEILING)
_FINEST = Decimal("1e-6")  # a smaller share would only be a row of zeros to count


class Claim(NamedTuple):
    text: str  # one line
    meaning: str  # for a reader who is new to it
    distance: float | None  # from the bound, as a share; None if nothing is proved


_OPTIMAL = Claim("proved optimal", "No feasible portfolio is better.", 0)
_NOTHING = Claim("nothing is proved", "Better portfolios may exist.", None)


def claim_of(result: Result) -> Claim:
    certificate = result.certificate
    if certificate is None or len(result) == 0:
        return _NOTHING
    is_single = result.instance.n_objectives == 1
    claim = (_of_best_value if is_single else _of_front)(result, certificate)
    if not _only_rounding_is_left(result) or claim.distance == 0:
        return claim
    proved = f"proved {'optimal' if is_single else 'complete'} for the numbers as rounded"
    return claim._replace(text=f"{proved}; for yours, {claim.text.split('; ', 1)[-1]}")


def describe_result(result: Result) -> str:
    """Its `repr`: the range of each objective, what is proved, and how the run ended."""
    instance = result.instance
    name = f" {one_line(instance.name)!r}" if instance.name else ""
    lines = [f"<Result{name}: {counted(len(result), 'point')}, from {describe_size(instance)}"]
    for title, values in zip(instance.objective_names, result.objectives.T, strict=False):
        ends = dict.fromkeys([values.min(), values.max()]) if len(values) else {}
        lines.append(f"{one_line(title)}: {' to '.join(map(number, ends))}")
    run = f"{result.algorithm}, seed {result.seed}, {result.seconds:.2f} s: {result.stop_reason}"
    return "\n  ".join([*lines, claim_of(result).text, run]) + ">"


def _only_rounding_is_left(result: Result) -> bool:
    instance = result.instance
    is_rounded = instance._profit_slack.any() or instance._looser_problem is not None
    return result.stop_reason == "exact" and not result.thinned and bool(is_rounded)


def _of_front(result: Result, certificate: Certificate) -> Claim:
    if certificate.exact:
        meaning = "No feasible portfolio beats any of these, and no trade-off is missing."
        return Claim("proved complete: this is the exact front", meaning, 0)
    has_spans = bool(np.ptp(result.objectives, axis=0).all())
    margin = _of_margin(result, certificate) or _of_best_values(result, certificate)
    # A front without a span has a hypervolume, but it tells only how far off the worst point is.
    claims = [claim for claim in (margin, has_spans and _of_volume(certificate)) if claim]
    if not claims and has_spans and len(certificate.bounds) > result.instance.n_objectives:
        claims = [_of_directions(certificate)]  # fewer say nothing of the trade-offs
    if not claims:
        return _NOTHING
    return Claim(
        "points may be missing; " + "; ".join(claim.text for claim in claims),
        " ".join(claim.meaning for claim in claims),
        claims[0].distance,
    )


def meets_its_epsilon(result: Result) -> bool:
    """Whether the run was given one, and its certificate has at most that."""
    asked = result.parameters.get("epsilon")
    proved = result.certificate.epsilon if result.certificate else None
    return isinstance(asked, int | float) and proved is not None and proved <= asked


def advice_on(result: Result) -> str | None:
    """What to try, if a run ended far from its bound."""
    distance = claim_of(result).distance
    if (distance is not None and distance <= _FAR) or meets_its_epsilon(result):
        return None
    remedies = ["a larger --max-points"] * result.thinned + _ways_to_search_more(result)
    state = (
        "no useful bound is known" if distance is None else "this is more than 1% from its bound"
    )
    return f"{state}, so better portfolios may exist: try {', or '.join(remedies)}"


def _ways_to_search_more(result: Result) -> list[str]:
    reason, was_exact = result.stop_reason, result.parameters.get("exact")
    if _only_rounding_is_left(result) or (reason == "epsilon" and not result.thinned):
        return ["rounding the numbers to fewer digits yourself"]
    if result.algorithm != "guided":
        return ["the default --algorithm"]
    if reason in ("exact", "epsilon") and result.thinned:  # it was proved before it was thinned
        return []
    limit = "more --iterations" if reason == "iterations" else "a longer --time-limit"
    if was_exact and reason == "time-limit" and result.parameters.get("time_limit") is None:
        return [limit]  # it was beyond a proof
    if was_exact and reason == "interrupted":
        return ["letting it run longer"]
    if result.thinned or "epsilon" in result.parameters:
        return [limit, "--epsilon with no limit to go on until a tolerance is proved"]
    unlimited = "with no limit " if was_exact or reason == "iterations" else ""
    return [limit, f"--exact {unlimited}to go on until it is proved"]


def _of_margin(result: Result, certificate: Certificate) -> Claim | None:
    """None unless the front has spans, and the margins are within them."""
    epsilon, spans = certificate.epsilon, np.ptp(result.objectives, axis=0).tolist()
    if epsilon is None or epsilon > 1 or not all(spans):
        return None
    # A span is a difference of floats, each of which may be off in its last place.
    errors = np.spacing(np.abs(result.objectives).max(axis=0)) * (
        result.objectives.dtype.kind == "f"
    )
    margins = (
        _MARGIN_DIGITS.multiply(Decimal(str(epsilon)), Decimal(str(span + 2 * error)))
        for span, error in zip(spans, errors.tolist(), strict=True)
    )
    names = map(one_line, result.instance.objective_names)
    each = [f"{number(margin)} in {name}" for margin, name in zip(margins, names, strict=True)]
    return Claim(
        f"proved within {_joined(each)} ({_at_most(epsilon)} of each objective's span)",
        "For every feasible portfolio, one here falls short of it by no more than that in any "
        "objective.",
        epsilon,
    )


def _of_best_values(result: Result, certificate: Certificate) -> Claim | None:
    """Where no share of a span would help: how good each objective could be by itself."""
    instance, spans = result.instance, np.ptp(result.objectives, axis=0)
    if spans.all() and (certificate.epsilon is None or certificate.epsilon <= 1):
        return None
    limits, gaps = [], []
    for j, name in enumerate(instance.objective_names):
        best, bound = _best_and_bound(result, certificate, j)
        gaps.append(Decimal("inf") if bound is None else _gap(best, bound))
        if bound is not None:
            limits.append(f"{_beyond(instance, j, bound)} in {one_line(name)}")
    if not limits:
        return None
    return Claim(
        f"nothing can be {_joined(limits, 'or')}",
        "Each of those bounds is for one objective by itself.",
        float(max(gaps)) if len(result) == 1 else math.inf,
    )


def _of_volume(certificate: Certificate) -> Claim | None:
    if not certificate.hypervolume_share:
        return None
    # Round the shortfall, so that 99.9996% keeps the digits that matter.
    missing = Context(2, ROUND_CEILING).subtract(1, Decimal(str(certificate.hypervolume_share)))
    share = _percent(1 - max(missing, _FINEST), Context(8, ROUND_FLOOR))
    return Claim(
        f"at least {share} of the optimal hypervolume",
        "Hypervolume is the area that a front covers.",
        float(missing),
    )


def _of_directions(certificate: Certificate) -> Claim:
    return Claim(
        f"{len(certificate.bounds):,} weighted sums of the objectives are each within "
        f"{_at_most(certificate.gap)} of optimal",
        "Nothing is proved of the trade-offs that lie between those sums' best portfolios.",
        certificate.gap,
    )


def _of_best_value(result: Result, certificate: Certificate) -> Claim:
    if certificate.exact:
        return _OPTIMAL
    best, bound = _best_and_bound(result, certificate, 0)
    if bound is None:
        return _NOTHING
    if bound == best:
        return Claim("no value can be better: this one meets its bound", _OPTIMAL.meaning, 0)
    gap = _gap(best, bound)
    share = f"the gap is at most {_at_most(gap)}: " if gap <= 1 else ""
    return Claim(
        f"may not be optimal; {share}nothing can be {_beyond(result.instance, 0, bound)}",
        "The gap is the distance to that bound, as a share of the best value found.",
        float(gap),
    )


def _best_and_bound(
    result: Result, certificate: Certificate, j: int
) -> tuple[Decimal, Decimal | None]:
    """Of objective j, as if maximised. A bound that merely takes every gain is of no use."""
    instance = result.instance
    sign, places = int(instance._signs[j]), instance._profit_places[j]
    best = Decimal(str((result.objectives[:, j] * sign).max()))
    along = certificate.directions[:, j] * sign
    is_alone = (along > 0) & (np.count_nonzero(certificate.directions, axis=1) == 1)
    if not is_alone.any():
        return best, None
    height = float((certificate.bounds[is_alone] / along[is_alone]).min())
    # Sums move in steps of the last decimal place, so the bound can be rounded down to one.
    to_step = math.ceil if instance._profit_slack[j] else math.floor
    units = to_step(Decimal(height + 8 * math.ulp(height)).scaleb(places))
    every_gain = int(np.maximum(instance._problem.profits[j], 0).sum())
    if units >= every_gain and best.scaleb(places) < every_gain:
        return best, None
    if not instance._profit_slack[j]:
        units = min(units, every_gain)
    return best, max(Decimal(units).scaleb(-places), best)


def _gap(best: Decimal, bound: Decimal) -> Decimal:
    if not best:
        return Decimal("inf" if bound else 0)
    return Context(rounding=ROUND_CEILING).divide(bound - best, abs(best))


def _beyond(instance: Instance, j: int, bound: Decimal) -> str:
    return f"below {number(-bound)}" if instance.minimize[j] else f"above {number(bound)}"


def _joined(parts: list[str], word: str = "and") -> str:
    return f" {word} ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def _at_most(share: float | Decimal) -> str:
    return _percent(max(Decimal(str(share)), _FINEST), Context(2, ROUND_CEILING))


def _percent(share: Decimal, context: Context) -> str:
    return f"{context.multiply(share, 100).normalize():,f}%"
