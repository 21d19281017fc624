"""What a study consists of."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from gpu_mokp._model.instance import Instance
from gpu_mokp._model.problem import Array

_QUICK_SEEDS = 2  # the fewest that give a spread
_QUICK_DIVISOR = 10  # of each budget, so that a trial is soon over


@dataclass(frozen=True, eq=False)
class Case:
    """An instance, and what is known of its best front."""

    label: str
    instance: Instance
    front: Array | None = None  # with every objective maximised
    best_hypervolume: float | None = None


class Published(NamedTuple):
    hypervolume: float
    seconds: float


@dataclass(frozen=True, eq=False)
class Method:
    """An algorithm with its settings. Both tuples follow the order of the study's cases."""

    label: str
    options: tuple[Mapping[str, Any], ...]  # keyword arguments of `solve`, defaults filled in
    published: tuple[Published | None, ...]


@dataclass(frozen=True, eq=False)
class Experiment:
    """Methods that are compared with each other."""

    name: str
    methods: tuple[Method, ...]


class Run(NamedTuple):
    instance: Instance
    options: Mapping[str, Any]  # the seed among them


@dataclass(frozen=True, eq=False)
class Cell:
    """One method on one instance, with a run for each seed."""

    experiment: Experiment
    case: Case
    method: Method
    runs: tuple[Run, ...]
    published: Published | None


@dataclass(frozen=True, eq=False)
class Study:
    cases: tuple[Case, ...]
    experiments: tuple[Experiment, ...]
    seeds: tuple[int, ...]
    inputs: tuple[Path, ...] = ()  # the files that it was read from
    caveats: tuple[str, ...] = ()  # what a reader of its tables must know

    def cells(self) -> Iterator[Cell]:
        for experiment in self.experiments:
            for method in experiment.methods:
                rows = zip(self.cases, method.options, method.published, strict=True)
                for case, options, published in rows:
                    runs = (Run(case.instance, {**options, "seed": seed}) for seed in self.seeds)
                    yield Cell(experiment, case, method, tuple(runs), published)

    def quick(self) -> "Study":
        """The same study with few seeds and small budgets, to try it out."""

        def shortened(method: Method) -> Method:
            options = tuple(map(_with_small_budget, method.options))
            return Method(method.label, options, (None,) * len(options))

        return replace(
            self,
            experiments=tuple(
                Experiment(experiment.name, tuple(map(shortened, experiment.methods)))
                for experiment in self.experiments
            ),
            seeds=self.seeds[:_QUICK_SEEDS],
            caveats=(*self.caveats, "Quick mode: every run had a tenth of its budget."),
        )


def _with_small_budget(options: Mapping[str, Any]) -> dict[str, Any]:
    iterations, seconds = options["iterations"], options["time_limit"]
    return {
        **options,
        "iterations": iterations and -(-iterations // _QUICK_DIVISOR),
        "time_limit": seconds and seconds / _QUICK_DIVISOR,
    }
