"""The built-in study: finds the paper's instances, and sets its figures beside ours."""

import tomllib
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

from gpu_mokp._analysis.study.plan import Experiment, Method, Published, Study
from gpu_mokp._analysis.study.study_file import make_study
from gpu_mokp._model.errors import InputError, notices

_DEFAULT_FOLDER = Path("data")
_HOW_TO_GET = "scripts/download_instances.py fetches them"


class _Original(NamedTuple):
    items: int
    hash_start: str
    hypervolume: int  # of the exact front, by Mavrotas and Florios


_ORIGINALS = (
    _Original(250, "e85638e9a45f9be9", 98_710_602),
    _Original(500, "e803d51b9a6952c0", 407_941_473),
    _Original(750, "bcc270f49be161d9", 893_640_537),
)
# By algorithm, S and seconds on each of the three instances.
_TABLES_3_AND_2 = {
    "ts": ((8.97e7, 27), (3.72e8, 113.32), (7.96e8, 336.26)),
    "ts-rw": ((9.02e7, 24.86), (3.74e8, 105.58), (8.04e8, 304.96)),
    "ts-hw": ((9.84e7, 37.96), (4.06e8, 151.88), (8.88e8, 456.67)),
}
_TABLES_6_AND_5 = {
    "spea": ((9.40e7, 7.48), (3.82e8, 25.66), (8.06e8, 56.16)),
    "mogls": ((9.86e7, 23.41), (4.07e8, 48.64), (8.92e8, 82.33)),
    "ts-hw": ((9.84e7, 18.50), (4.05e8, 43.95), (8.77e8, 71.87)),
}
# By the first word of an experiment's name.
_PUBLISHED = {"tabu": _TABLES_3_AND_2, "rivals": _TABLES_6_AND_5, "spea": _TABLES_6_AND_5}


def paper_toml() -> str:
    return (files(__package__) / "paper.toml").read_text("utf-8")


def paper_study(data: Path | None) -> Study:
    """On the files in `data`. Without it: on those in ./data, or else on generated instances."""
    folder = data or _DEFAULT_FOLDER
    names = [f"knapsack.{original.items}.2" for original in _ORIGINALS]
    paths = [_find(folder, "zt", name) for name in names]
    if data is None and not any(paths):
        return _on_generated_instances()
    document = tomllib.loads(paper_toml())
    for table, name, path in zip(document["instance"], names, paths, strict=True):
        if path is None:
            raise InputError(f"{folder}: {name} is missing; {_HOW_TO_GET}")
        table["path"] = str(path)
        if front := _find(folder, "fronts", f"{name}.exact"):
            table["front"] = str(front)
    return _with_published_figures(make_study(document, Path()))


def _find(folder: Path, subfolder: str, name: str) -> Path | None:
    try:
        return next(filter(Path.is_file, [folder / name, folder / subfolder / name]), None)
    except OSError as error:
        raise InputError(f"{folder}: cannot read: {error.strerror}") from error


def _on_generated_instances() -> Study:
    caveat = "These are generated instances of the same recipe, not the paper's."
    notices.warning(
        "the paper's instances are not in ./data (%s): using generated ones", _HOW_TO_GET
    )
    document = tomllib.loads(paper_toml())
    document["instance"] = [
        {"label": table["label"], "generate": {"items": original.items, "seed": original.items}}
        for table, original in zip(document["instance"], _ORIGINALS, strict=True)
    ]
    study = make_study(document, Path())
    cases = tuple(replace(case, label=f"generated {case.label}") for case in study.cases)
    return replace(study, cases=cases, caveats=(caveat,))


def _with_published_figures(study: Study) -> Study:
    """A file may have the right name and other numbers; the paper says nothing about that one."""
    cases, genuine, caveats = [], [], []
    for case, original in zip(study.cases, _ORIGINALS, strict=True):
        genuine.append(case.instance.hash.startswith(original.hash_start))
        if genuine[-1]:
            cases.append(replace(case, best_hypervolume=original.hypervolume))
        else:
            cases.append(
                replace(case, label=f"other {case.label}", front=None, best_hypervolume=None)
            )
            caveats.append(f"The file knapsack.{case.label} differs from the paper's instance.")

    def compared(method: Method, experiment: Experiment) -> Method:
        table = _PUBLISHED.get(experiment.name.partition("-")[0])
        if table is None:
            return method
        rows = zip(table[method.options[0]["algorithm"]], genuine, strict=True)
        return replace(method, published=tuple(Published(*row) if ok else None for row, ok in rows))

    experiments = tuple(
        Experiment(each.name, tuple(compared(method, each) for method in each.methods))
        for each in study.experiments
    )
    return replace(study, cases=tuple(cases), experiments=experiments, caveats=tuple(caveats))
