"""Fronts to measure or draw: from results, plain front files, or instances that carry theirs."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import moocore
import numpy as np

from gpu_mokp._io.instances import read_known_front
from gpu_mokp._io.instances.plain_numbers import is_number, parse_numbers, whole_if_exact
from gpu_mokp._io.instances.source import Source
from gpu_mokp._io.results import is_whole_result, read_result
from gpu_mokp._io.wording import counted
from gpu_mokp._model.errors import InputError, notices
from gpu_mokp._model.instance import MAX_OBJECTIVES
from gpu_mokp._model.names import find_name, one_line
from gpu_mokp._model.problem import Array
from gpu_mokp._model.result import Result


@dataclass(frozen=True, eq=False)
class Front:
    """Points in the user's units and signs. What the file does not say is None."""

    label: str
    points: Array  # (points, objectives)
    names: tuple[str, ...] | None = None
    minimize: tuple[bool, ...] | None = None
    worst: Array | None = None  # the worst value that each objective could take
    instance_hash: str | None = None


@dataclass(frozen=True, eq=False)
class Objectives:
    """What several fronts have in common."""

    names: tuple[str, ...]
    minimize: tuple[bool, ...]

    def maximised(self, points: Array) -> Array:
        """Turn the minimised objectives round; doing so again turns them back."""
        return points * np.where(self.minimize, -1, 1)


def front_of(result: Result, label: str) -> Front:
    instance = result.instance
    worst = instance._worst_point
    return Front(
        label, result.objectives, instance.objective_names, instance.minimize, worst, instance.hash
    )


def read_fronts(paths: Sequence[Path]) -> list[Front]:
    """The fronts of all the files, labelled without their folders where that is clear."""
    are_distinct = len({path.name for path in paths}) == len(paths)
    labels = [path.name if are_distinct and path.name else str(path) for path in paths]
    return [front for pair in zip(paths, labels, strict=True) for front in _read_fronts(*pair)]


def _read_fronts(path: Path, label: str) -> list[Front]:
    """The fronts in a file. Only a plain file can hold several, one for each run."""
    source, label = Source(path), one_line(label)
    if is_whole_result(path):
        fronts = [front_of(read_result(path), label)]
    elif _is_instance(source):
        points = read_known_front(path)
        if points is None:
            raise source.error("this instance does not carry its front")
        fronts = [Front(label, points, minimize=(False,) * points.shape[1])]
    else:
        fronts = _read_plain(source, label)
    if not fronts or len(fronts[0].points) == 0:
        raise source.error("it holds no points")
    return fronts


def common_objectives(fronts: Sequence[Front], minimize: Sequence[str] = ()) -> Objectives:
    """Check that the fronts can be compared. `minimize` holds names, or numbers from 1."""
    first, count = fronts[0], fronts[0].points.shape[1]
    for front in fronts:
        if front.points.shape[1] != count:
            raise InputError(
                f"{front.label} has {counted(front.points.shape[1], 'objective')}, "
                f"but {first.label} has {count}"
            )
    numbered = tuple(f"z{j + 1}" for j in range(count))
    named = [front for front in fronts if front.names not in (None, numbered)]
    names = (named[0].names if named else None) or numbered
    for front in named:
        if front.names != names:
            raise InputError(
                f"{front.label} has the objectives {front.names}, but {named[0].label} has {names}"
            )

    claims = {front.minimize: front.label for front in fronts if front.minimize is not None}
    if minimize:
        numbers = {str(j + 1): j for j in range(count)}
        chosen = {
            numbers[n] if n in numbers else find_name(n, names, "objective") for n in minimize
        }
        claims.setdefault(tuple(j in chosen for j in range(count)), "--minimize")
    if len(claims) > 1:
        raise InputError(f"{' and '.join(claims.values())} disagree on what is minimised")
    if len({front.instance_hash for front in fronts} - {None}) > 1:
        notices.warning("these results are for different instances")
    return Objectives(tuple(map(one_line, names)), next(iter(claims), (False,) * count))


def merged(runs: Sequence[Front], objectives: Objectives, label: str) -> Front:
    """The distinct non-dominated points of all the runs of one file."""
    points = np.concatenate([run.points for run in runs])
    kept = moocore.is_nondominated(objectives.maximised(points), maximise=True)
    if len(runs) == 1 and not kept.all():
        # Most often the sign of a forgotten --minimize.
        notices.warning("%s: left out %s", label, counted(int((~kept).sum()), "dominated point"))
    return replace(runs[0], label=label, points=points[kept])


def _is_instance(source: Source) -> bool:
    """A pyaugmecon folder or workbook, or mobkp's counts with its capacity on a line below."""
    if source.is_folder or source.zip_members is not None:
        return True
    widths = [len(words) for words in source.head]
    return widths[:2] == [2, 1] and widths[-1] >= 2


def _read_plain(source: Source, label: str) -> list[Front]:
    # Not `moocore.read_datasets`: it names no line, and reads "1,2" as 1 without complaint.
    runs = list(_runs(source))
    if not runs:
        return []
    width = len(runs[0][0][1])
    tables = [_table(source, run, width) for run in runs]
    if width > MAX_OBJECTIVES:
        raise source.error(f"{width} objectives; the most is {MAX_OBJECTIVES}", runs[0][0][0])
    if width == 1 and any(len(table) > 1 for table in tables):
        raise source.error("one number a line is not a front (is it an instance?)")
    front = Front(label, tables[0], **_notes(source, width))
    if len(tables) == 1:
        return [front]
    return [replace(front, label=f"{label} run {k}", points=t) for k, t in enumerate(tables, 1)]


def _runs(source: Source) -> Iterator[list[tuple[int, list[str]]]]:
    """Each run's line numbers and words. As in moocore, a blank line or a comment ends a run."""
    run = []
    for line_number, line in enumerate([*source.text.split("\n"), ""], 1):
        if words := line.partition("#")[0].split():
            run.append((line_number, words))
        elif run:
            yield run
            run = []


def _table(source: Source, run: list[tuple[int, list[str]]], width: int) -> Array:
    first_line, first_words = run[0]
    if not all(map(is_number, first_words)) and re.search("[,;]", "".join(first_words)):
        raise source.error(
            "a front file has only numbers, with spaces between them and no commas; "
            "of a result, give the .json, .npz or .txt",
            first_line,
        )
    whole_rows = next((k for k, (_, words) in enumerate(run) if len(words) != width), len(run))
    words = [word for _, words in run[:whole_rows] for word in words]
    values = parse_numbers(words, lambda index: source.place(run[index // width][0]), "objective")
    if whole_rows < len(run):
        line, words = run[whole_rows]
        raise source.error(f"expected {counted(width, 'number')}, found {len(words)}", line)
    return whole_if_exact(values).reshape(-1, width)


def _notes(source: Source, width: int) -> dict[str, Any]:
    """What the comments at the top of our own `.txt` results say."""
    if not source.text.startswith("# gpu-mokp "):
        return {}

    def note(key: str, *kinds: type) -> tuple[Any, ...]:
        found = re.search(f"^# {key}: (.*)", source.text, re.MULTILINE)
        try:
            values = json.loads(found[1] if found else "")
            if len(values) == width and all(type(value) in kinds for value in values):
                return tuple(values)
        except (ValueError, TypeError, RecursionError):
            pass
        raise source.error(f"the comment '# {key}:' must list {counted(width, 'value')}")

    worst = list(map(str, note("reference point", int, float)))
    return {
        "names": note("objectives", str),
        "minimize": note("minimize", bool),
        "worst": whole_if_exact(parse_numbers(worst, lambda _: source.where, "reference point")),
    }
