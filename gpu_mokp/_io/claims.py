"""What a result proves, in plain words. Rounding never makes a claim stronger."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import NamedTuple

from gpu_mokp._io.wording import number
from gpu_mokp._model.result import Certificate, Result

_FAR = 0.01  # from its bound: past this, a run is told what to try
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
    if result.instance.n_objectives == 1:
        return _of_best_value(result, certificate)
    if certificate.exact:
        meaning = "No feasible portfolio beats any of these, and no trade-off is missing."
        return Claim("proved complete: this is the exact front", meaning, 0)
    claims = [claim for claim in (_of_margin(certificate), _of_volume(certificate)) if claim]
    if not claims and len(certificate.bounds) > result.instance.n_objectives:
        claims = [_of_directions(certificate)]  # fewer say nothing of the trade-offs
    if not claims:
        return _NOTHING
    return Claim(
        "points may be missing; " + "; ".join(claim.text for claim in claims),
        " ".join(claim.meaning for claim in claims),
        claims[0].distance,
    )


def advice_on(result: Result) -> str | None:
    """What to try, if a run ended far from its bound."""
    distance = claim_of(result).distance
    if distance is not None and distance <= _FAR:
        return None
    remedies = ["a larger --max-points"] * result.thinned + _ways_to_search_more(result)
    state = (
        "no useful bound is known" if distance is None else "this is more than 1% from its bound"
    )
    return f"{state}, so better portfolios may exist: try {', or '.join(remedies)}"


def _ways_to_search_more(result: Result) -> list[str]:
    reason, was_exact = result.stop_reason, result.parameters.get("exact")
    if result.algorithm != "guided":
        return ["the default --algorithm"]
    if reason == "exact" and result.thinned:  # it was proved before it was thinned
        return []
    limit = "more --iterations" if reason == "iterations" else "a longer --time-limit"
    if was_exact and reason == "time-limit" and result.parameters.get("time_limit") is None:
        return [limit]  # it was beyond a proof
    unlimited = "with no limit " if was_exact or reason == "iterations" else ""
    return [limit, f"--exact {unlimited}to go on until it is proved"]


def _of_margin(certificate: Certificate) -> Claim | None:
    if certificate.epsilon is None:
        return None
    return Claim(
        f"proved within {_at_most(certificate.epsilon)} of each objective's span",
        "For every feasible portfolio, one here falls short of it by no more than that in any "
        "objective.",
        certificate.epsilon,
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
    sign, places = int(result.instance._signs[0]), result.instance._profit_places[0]
    rows = zip(
        (certificate.directions[:, 0] * sign).tolist(), certificate.bounds.tolist(), strict=True
    )
    heights = [bound / direction for direction, bound in rows if direction > 0]
    if not heights:
        return _NOTHING
    best = Decimal(str((result.objectives[:, 0] * sign).max()))
    # Sums move in steps of the last decimal place, so the bound can be rounded down to one.
    height = min(heights) + 8 * math.ulp(min(heights))
    bound = max(Decimal(math.floor(Decimal(height).scaleb(places))).scaleb(-places), best)
    if bound == best:
        return Claim("no value can be better: this one meets its bound", _OPTIMAL.meaning, 0)
    text = f"nothing can be {'above' if sign > 0 else 'below'} {number(sign * bound)}"
    gap = Context(rounding=ROUND_CEILING).divide(bound - best, abs(best)) if best else None
    return Claim(
        "may not be optimal; " + (f"the gap is at most {_at_most(gap)}: " if gap else "") + text,
        "The gap is the distance to that bound, as a share of the best value found.",
        math.inf if gap is None else float(gap),
    )


def _at_most(share: float | Decimal) -> str:
    return _percent(max(Decimal(str(share)), _FINEST), Context(2, ROUND_CEILING))


def _percent(share: Decimal, context: Context) -> str:
    return f"{context.multiply(share, 100).normalize():,f}%"
