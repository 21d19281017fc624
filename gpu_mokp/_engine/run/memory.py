"""Refuses a run that cannot fit in memory, before it starts."""

from gpu_mokp._engine.backends.cpu import available_threads
from gpu_mokp._engine.finish.costs import filling_bytes
from gpu_mokp._engine.searches.guided.memory import memory_needs
from gpu_mokp._engine.searches.proof.search import thread_bytes
from gpu_mokp._engine.settings import LaneSettings, PopulationSettings, Settings, TabuSettings
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.problem import Problem
from gpu_mokp._system.free_memory import available_bytes

_BYTES_PER_ENTRY = 250  # of the rules: by row and by item, presolved and not, and for lanes
_LANE_BYTES_PER_ENTRY = 200  # for a sparse LP with its factors
# What a tree lane may hand back, and the most lanes and bytes of one step.
_OUTPUT_PER_ITEM, _OUTPUT_PER_ROW, _TREE_LANES, _TREE_OUTPUT_BYTES = 160, 32, 128, 256 << 20


def check_memory(
    problem: Problem, settings: Settings, backend: str, threads: int | None, on_cluster: bool
) -> None:
    needs = estimate_bytes(problem, settings, backend, threads or available_threads())
    if on_cluster and isinstance(settings, TabuSettings):
        needs["--lanes"] *= 7  # the copies that a snapshot makes on its way here
    needed, free = sum(needs.values()), available_bytes()
    if needed > free:
        largest = max(needs, key=needs.__getitem__)
        raise InputError(
            f"this run needs about {needed / 1e9:,.1f} GB of memory, but {free / 1e9:,.1f} GB is "
            f"available; lower {largest}, which accounts for {needs[largest] / 1e9:,.1f} GB"
        )


def estimate_bytes(
    problem: Problem, settings: Settings, backend: str, threads: int
) -> dict[str, int]:
    """The host's peak use, by the option that would lower it."""
    n, o, m = problem.n_items, problem.n_objectives, problem.n_constraints
    if isinstance(settings, TabuSettings | PopulationSettings):
        m += len(problem.rules)  # they hold rules as constraints
    points = 1 if o == 1 else min(settings.archive_capacity, 2 ** min(n, 62))
    # Selections are held once by the guided search, and during a merge thrice by the others.
    copies = 1 if settings.algorithm == "guided" else 3
    needs = {
        "the number of items": 8 * n * (4 * (o + m) + 8),
        "--max-points": points * (copies * (n // 8 + 1) + 64 * o + 200),
    }
    if isinstance(settings, PopulationSettings):
        needs["--population"] = settings.population * (40 * n + 16 * settings.population)
    elif isinstance(settings, TabuSettings):
        from gpu_mokp._engine.searches.tabu.arguments import BLOCK
        from gpu_mokp._engine.searches.tabu.epoch import OUTPUT_BYTES

        width = problem.dtype().itemsize
        state = 9 + (9 if settings.window else 0) + (8 * width if backend == "numpy" else 0)
        needs["--lanes"] = settings.lanes * ((n + BLOCK) * (state + 1) + 4 * settings.window)
        needs["--lanes"] += 2 * OUTPUT_BYTES  # and the finds that are copied out of it
        needs["--threads"] = min(threads, settings.lanes) * n * width * (2 * o + m + 3)
    elif isinstance(settings, LaneSettings):
        needs |= memory_needs(problem, settings.lanes, threads)
        needs["the number of items"] += filling_bytes(problem, points, backend)
        needs["--threads"] = max(needs["--threads"], threads * thread_bytes(problem))
        entries = len(problem.rules.items) + n * o * bool(problem.rules)
        needs["the number of rules"] = entries * (
            _BYTES_PER_ENTRY + threads * _LANE_BYTES_PER_ENTRY
        )
        if problem.rules:
            output = _OUTPUT_PER_ITEM * n + _OUTPUT_PER_ROW * len(problem.rules)
            needs["the number of rules"] += min(_TREE_LANES * output, _TREE_OUTPUT_BYTES)
    return needs
