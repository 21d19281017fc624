"""The figures of a study: each run's own, and those that compare methods."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple, TypeVar

import moocore
import numpy as np

from gpu_mokp._analysis.metrics import coverage, hypervolume
from gpu_mokp._analysis.study.plan import Cell
from gpu_mokp._model.instance import Instance
from gpu_mokp._model.problem import Array, Floats
from gpu_mokp._model.result import Result

Key = TypeVar("Key", bound=Hashable)
# The share of runs, in percent, that reach each surface. For moocore, 0 means any one run.
SURFACES = {"best": 0, "median": 50, "worst": 100}


class Record(NamedTuple):
    """One run. The fields are columns of runs.csv."""

    algorithm: str
    seed: int
    hypervolume: float
    hypervolume_is_estimate: bool
    hypervolume_share: float | None
    share_found: float | None
    points: int
    seconds: float
    iterations: int
    evaluations: int
    stop_reason: str
    backend: str
    file: str


@dataclass(frozen=True, eq=False)
class Sample:
    """The runs of one method on one instance, in the order of the seeds."""

    cell: Cell
    records: tuple[Record, ...]
    fronts: tuple[Array, ...]  # with every objective maximised

    def values(self, field: str) -> Floats:
        return np.array([getattr(record, field) for record in self.records], float)

    def mean(self, field: str) -> float | None:
        return None if getattr(self.records[0], field) is None else float(self.values(field).mean())

    def deviation(self, field: str) -> float | None:
        return float(self.values(field).std(ddof=1)) if len(self.records) > 1 else None

    def median_run(self) -> int:
        """The run whose hypervolume is in the middle; of two, the lower."""
        order = np.argsort(self.values("hypervolume"), kind="stable")
        return int(order[(len(order) - 1) // 2])


class RankTest(NamedTuple):
    a: Sample
    b: Sample
    a_wins: float  # the chance that a run of A has a larger S than a run of B; a tie is half
    p: float
    p_holm: float


def size_of_dominated_space(front: Array, instance: Instance) -> tuple[float, bool]:
    """S from the worst possible point, and whether it is an estimate."""
    worst = instance._worst_point
    return hypervolume(front, worst * instance._signs)


def measure(cell: Cell, results: Iterable[tuple[str, Result]]) -> Sample:
    """`results` come with the names of their files."""
    case, records, fronts = cell.case, [], []
    for name, result in results:
        front = result.objectives * case.instance._signs
        volume, is_estimate = size_of_dominated_space(front, case.instance)
        fronts.append(front)
        records.append(
            Record(
                algorithm=result.algorithm,
                seed=result.seed,
                hypervolume=volume,
                hypervolume_is_estimate=is_estimate,
                hypervolume_share=volume / case.best_hypervolume if case.best_hypervolume else None,
                share_found=None if case.front is None else coverage(front, case.front),
                points=len(front),
                seconds=result.seconds,
                iterations=result.iterations,
                evaluations=result.evaluations,
                stop_reason=result.stop_reason,
                backend=result.backend,
                file=f"runs/{name}",
            )
        )
    return Sample(cell, tuple(records), tuple(fronts))


def grouped(samples: Iterable[Sample], key: Callable[[Cell], Key]) -> dict[Key, list[Sample]]:
    groups = defaultdict(list)
    for sample in samples:
        groups[key(sample.cell)].append(sample)
    return dict(groups)


def contests(samples: Iterable[Sample]) -> Iterator[list[Sample]]:
    """The samples that are compared with each other: one experiment's, on one instance."""
    return iter(grouped(samples, lambda cell: (cell.experiment, cell.case)).values())


def coverages(a: Sample, b: Sample) -> list[float]:
    """C(A, B) between the runs with the same seed."""
    return [coverage(*pair) for pair in zip(a.fronts, b.fronts, strict=True)]


def rank_tests(contest: Sequence[Sample]) -> list[RankTest]:
    """A two-sided Mann-Whitney test on S for each pair, with Holm's correction over the pairs."""
    from scipy.stats import mannwhitneyu

    pairs, wins, ps = list(combinations(contest, 2)), [], []
    for a, b in pairs:
        first, second = a.values("hypervolume"), b.values("hypervolume")
        all_tie = np.ptp([first, second]) == 0  # the statistic then has no variance
        u, p = (first.size * second.size / 2, 1) if all_tie else mannwhitneyu(first, second)
        wins.append(float(u) / (first.size * second.size))
        ps.append(float(p))
    order, corrected = np.argsort(ps), np.empty(len(ps))
    corrected[order] = np.maximum.accumulate(np.sort(ps) * np.arange(len(ps), 0, -1)).clip(max=1)
    rows = zip(pairs, wins, ps, corrected.tolist(), strict=True)
    return [RankTest(*pair, *figures) for pair, *figures in rows]


def attainment_surfaces(sample: Sample) -> dict[str, Floats]:
    """The corners of what one run, half of them and all of them reach. For two objectives."""
    runs = np.repeat(np.arange(len(sample.fronts)), [len(front) for front in sample.fronts])
    minimised = -np.concatenate(sample.fronts).astype(float)
    surfaces = {}
    for name, percent in SURFACES.items():
        corners = -moocore.eaf(minimised, runs, percentiles=[percent])[:, :-1]
        surfaces[name] = corners[np.argsort(corners[:, 0])]
    return surfaces
