"""A study's figures as tidy CSV: a row for each observation, a column for each variable."""

import csv
import io
from collections.abc import Iterator, Sequence
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np

from gpu_mokp._analysis.study.measures import (
    Record,
    Sample,
    attainment_surfaces,
    contests,
    coverages,
    rank_tests,
)
from gpu_mokp._io.files import atomic_write
from gpu_mokp._io.results.csv_result import as_cell_text

Rows = Iterator[Sequence[Any]]  # the header first
_PLACE = ("experiment", "instance", "method")
_PAIR = ("experiment", "instance", "method_a", "method_b")


def _place(sample: Sample, *others: Sample) -> list[str]:
    methods = [each.cell.method.label for each in (sample, *others)]
    return list(map(as_cell_text, [sample.cell.experiment.name, sample.cell.case.label, *methods]))


def _runs(samples: Sequence[Sample]) -> Rows:
    yield *_PLACE, *Record._fields
    for sample in samples:
        for record in sample.records:
            yield *_place(sample), *record


def _summary(samples: Sequence[Sample]) -> Rows:
    spread = [f"hypervolume_{name}" for name in ("mean", "sd", "min", "median", "max")]
    means = ("hypervolume_share", "share_found", "points", "seconds")
    published = ("published_hypervolume", "published_seconds")
    yield *_PLACE, "runs", *spread, *(f"{name}_mean" for name in means), *published
    for sample in samples:
        yield (
            *_place(sample),
            len(sample.records),
            sample.mean("hypervolume"),
            sample.deviation("hypervolume"),
            *np.quantile(sample.values("hypervolume"), [0, 0.5, 1]).tolist(),
            *map(sample.mean, means),
            *(sample.cell.published or (None, None)),
        )


def _coverage(samples: Sequence[Sample]) -> Rows:
    yield *_PAIR, "seed", "coverage"
    for contest in contests(samples):
        for a, b in permutations(contest, 2):
            for record, share in zip(a.records, coverages(a, b), strict=True):
                yield *_place(a, b), record.seed, share


def _rank_tests(samples: Sequence[Sample]) -> Rows:
    yield *_PAIR, "a_wins", "p", "p_holm"
    for contest in contests(samples):
        for a, b, *figures in rank_tests(contest):
            yield *_place(a, b), *figures


def _attainment(samples: Sequence[Sample]) -> Rows:
    yield *_PLACE, "surface", "z1", "z2"
    for sample in samples:
        instance, place = sample.cell.case.instance, _place(sample)
        if instance.n_objectives == 2:
            for surface, corners in attainment_surfaces(sample).items():
                for corner in (corners * instance._signs + 0).tolist():  # + 0 turns -0.0 into 0.0
                    yield *place, surface, *corner


_TABLES = {
    "runs.csv": _runs,
    "summary.csv": _summary,
    "coverage.csv": _coverage,
    "rank_tests.csv": _rank_tests,
    "attainment.csv": _attainment,
}
CSV_NAMES = tuple(_TABLES)


def write_csv_tables(samples: Sequence[Sample], folder: Path) -> None:
    for name, rows in _TABLES.items():
        buffer = io.StringIO()
        csv.writer(buffer).writerows(rows(samples))
        text = buffer.getvalue()
        with atomic_write(folder / name) as stream:
            # Without a byte order mark Excel assumes the local code page.
            stream.write(text.encode("utf-8" if text.isascii() else "utf-8-sig"))
