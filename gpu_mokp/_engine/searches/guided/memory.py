"""What the guided search takes of the host's memory."""

from gpu_mokp._engine.searches.guided.arguments import CORE
from gpu_mokp._engine.searches.guided.effort import MOST_SLOTS
from gpu_mokp._engine.searches.guided.pool import count_anchors
from gpu_mokp._engine.searches.guided.steering import longest_list
from gpu_mokp._model.problem import Problem

GROUP_BYTES = 32 << 20  # for cores that are kept for a later epoch
_BYTES_PER_COLUMN = 41  # of a dive's scratch


def memory_needs(problem: Problem, lanes: int, threads: int) -> dict[str, int]:
    """By the option that would lower it."""
    n, o, m = problem.n_items, problem.n_objectives, problem.n_constraints
    # The store is copied as it grows.
    anchors = 2 * count_anchors(n, o, lanes) * (n // 8 + 4 * CORE + 16 * (o + m))
    lane = 40 * CORE * (o + m + 8) + 8 * MOST_SLOTS * (o + 5) + 24 * m * m
    row_length = -(-(o + m + 3) // 8) * 8
    subsets = min(longest_list(row_length), 2 ** min(-(-n // 2), 30))
    kept = min(GROUP_BYTES, count_anchors(n, o, lanes) * CORE * 8 * row_length)
    lists = subsets * ((2 * row_length + m + 2) * problem.dtype().itemsize + 20)
    return {
        "--lanes": anchors + kept + lanes * lane,
        "--threads": min(threads, lanes) * max(lists, _BYTES_PER_COLUMN * n + 8 * m * m),
    }
