"""Shows that rounding the weights cost a proved front nothing.

The problem that was solved allows no more than the user's, and the looser one no less. So if those
two have the same front, it is the user's as well.
"""

from collections.abc import Callable

from gpu_mokp._engine.archive import Filter
from gpu_mokp._engine.backends.protocol import Backend
from gpu_mokp._engine.searches.choice import make_search
from gpu_mokp._engine.searches.protocol import Prover, Search
from gpu_mokp._engine.settings import Settings
from gpu_mokp._model.problem import Problem


def adds_no_point(
    looser: Problem,
    proved: Search,
    settings: Settings,
    backend: Backend,
    last_iteration: int,
    is_out_of_time: Callable[[Prover], bool],
) -> bool:
    """True only if that is proved. `proved` is the finished search of the stricter problem."""
    front = proved.front()
    front.merge_all()
    search = make_search(looser.in_lowest_terms()[0], settings, backend)
    assert isinstance(search, Prover)
    try:
        search.start_from(proved.selections(front.records))
        while not search.exact:
            if (
                not search.can_prove
                or search.iterations >= last_iteration
                or is_out_of_time(search)
            ):
                return False
            search.advance(last_iteration, lambda: is_out_of_time(search))
    finally:
        search.halt()
    wider = search.front()
    wider.merge_all()
    return bool(Filter(front.points).covers(wider.points).all())
