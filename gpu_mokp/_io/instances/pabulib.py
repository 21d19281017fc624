"""Pabulib's participatory budgets: a table of projects, between a META and a VOTES section."""

import re
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from typing import Any

from gpu_mokp._io.instances.columns import Columns
from gpu_mokp._io.instances.grid import Grid, is_blank, text_grid
from gpu_mokp._io.instances.items import Body, build_instance
from gpu_mokp._io.instances.source import Source
from gpu_mokp._model.caveats import caveat
from gpu_mokp._model.decimals import is_number
from gpu_mokp._model.errors import InputError, notices
from gpu_mokp._model.instance import Instance
from gpu_mokp._model.names import fold, one_line, quoted
from gpu_mokp._model.rules.language import Condition, Sum
from gpu_mokp._model.sets import Sets
from gpu_mokp._model.written_numbers import POINT, Notation

_SECTIONS = ("META", "PROJECTS", "VOTES")
_CAPPED = {"category": "categories", "neighborhood": "neighborhoods"}  # a column: its key in META

_VOTERS = "voters"

_Table = dict[str, list[str]]
_Meta = dict[str, tuple[str, str]]  # each key's value and place


def recognises(source: Source) -> bool:
    return re.match(r'\s*"?META"?[ ;]*\n\s*"?\w+"? *;', source.text[:500], re.I) is not None


def read(source: Source, chosen: Columns, decimal: str | None) -> Instance:
    source.report_code_page()
    grid = _grid(source)
    sections = _sections(grid)
    meta = {
        row[0].strip().lower(): (row[1].strip(), grid.place(index))
        for index in sections["META"]
        if len(row := grid.rows[index]) > 1
    }
    projects, rows = (
        _table(grid, sections["PROJECTS"], ("project_id", "cost")),
        sections["PROJECTS"],
    )
    _check_count(meta, "num_projects", len(rows) - 1, is_last="VOTES" not in sections)
    _count_votes(projects, grid, sections.get("VOTES", []), meta)

    chosen = _with_defaults(chosen, projects, meta, source)
    titles, columns = list(projects), list(projects.values())
    coverage = _voters(projects, grid, sections.get("VOTES", []), meta, chosen)
    derived = {text: coverage[_VOTERS] for text in chosen.objectives if fold(text) in coverage}
    chosen = replace(chosen, derived=derived).among(titles, grid.place(rows[0]))
    body = Body(
        titles,
        columns.__getitem__,
        chosen.locate(titles, grid.place(rows[0])),
        [],
        source.where,
        lambda row: grid.position(rows[row + 1]),
        has_only_items=True,
        coverage=coverage,
    )
    return build_instance(body, chosen, decimal or POINT, source.name)


def _grid(source: Source) -> Grid:
    try:
        return text_grid(source, ";")
    except InputError:  # quotes that are part of a name, and were not doubled
        rows = [line.split(";") for line in source.text.split("\n")]
        return Grid(rows, source.where, lambda row: f"line {row + 1}", ";")


def _sections(grid: Grid) -> dict[str, list[int]]:
    """The rows of each section, the header first."""
    sections: dict[str, list[int]] = {}
    rows: list[int] = []
    for index, row in enumerate(grid.rows):
        word = row[0].strip().upper() if row else ""
        if word in _SECTIONS and is_blank(row[1:]):
            if word in sections:
                raise InputError(f"{grid.place(index)}: a second {word} section")
            rows = sections[word] = []
        elif word or not is_blank(row):
            rows.append(index)
    for name in _SECTIONS[:2]:
        if not sections.get(name):
            raise InputError(f"{grid.where}: a Pabulib file needs a {name} section")
    return sections


def _table(grid: Grid, rows: list[int], needed: tuple[str, ...]) -> _Table:
    titles = [title.strip() for title in grid.rows[rows[0]]]
    while not titles[-1]:
        titles.pop()
    for title in needed:
        if title not in titles:
            raise InputError(f"{grid.place(rows[0])}: the header lacks {title!r}")
    if len(set(titles)) < len(titles):
        raise InputError(f"{grid.place(rows[0])}: two columns have the same title")
    for index in rows[1:]:
        row = grid.rows[index]
        if len(row) < len(titles) or not is_blank(row[len(titles) :]):
            raise InputError(
                f"{grid.place(index)}: {len(row)} cells, but the header has {len(titles)}"
            )
    return {
        title: [grid.rows[index][column].strip() for index in rows[1:]]
        for column, title in enumerate(titles)
    }


def _check_count(meta: _Meta, key: str, count: int, *, is_last: bool) -> None:
    stated, place = meta.get(key, ("", ""))
    if is_number(stated) and float(stated) != count:
        cause = f"{place}: {key} is {quoted(stated)}, but the file has {count:,}"
        if is_last and float(stated) > count:
            raise InputError(f"{cause}: it may be cut short")
        caveat("%s", cause)


def _count_votes(projects: _Table, grid: Grid, rows: list[int], meta: _Meta) -> None:
    """Add the columns `votes` and `score`, where the ballots give them and the table does not."""
    has_points = bool(rows) and "points" in map(str.strip, grid.rows[rows[0]])
    needs_score = has_points and "score" not in projects
    if not rows or ("votes" in projects and not needs_score):
        return
    ballots, lists = _ballots(projects, grid, rows, meta)
    ids = projects["project_id"]
    votes, scores = dict.fromkeys(ids, 0), dict.fromkeys(ids, Decimal(0))
    for ballot, (index, named) in enumerate(zip(rows[1:], lists, strict=True)):
        for project in dict.fromkeys(named):
            votes[project] += 1
        if needs_score:
            points = _listed(ballots["points"][ballot])
            if len(points) != len(named) or not all(map(is_number, points)):
                raise InputError(f"{grid.place(index)}: expected points for each project voted for")
            for project, given in zip(named, points, strict=True):
                scores[project] += Decimal(repr(float(given)))
    projects.setdefault("votes", [str(votes[project]) for project in ids])
    if needs_score:
        default = Decimal(
            repr(float(_number(meta, "default_score") if "default_score" in meta else 0))
        )
        unnamed = {project: len(rows) - 1 - count for project, count in votes.items()}
        projects["score"] = [f"{scores[p] + default * unnamed[p]:f}" for p in ids]


def _ballots(
    projects: _Table, grid: Grid, rows: list[int], meta: _Meta
) -> tuple[_Table, list[list[str]]]:
    """The VOTES section, and the projects on each ballot."""
    ballots, ids = _table(grid, rows, ("vote",)), set(projects["project_id"])
    _check_count(meta, "num_votes", len(rows) - 1, is_last=True)
    if len(ids) < len(projects["project_id"]):
        raise InputError(f"{grid.where}: two projects have the same project_id")
    lists = list(map(_listed, ballots["vote"]))
    for index, named in zip(rows[1:], lists, strict=True):
        if not ids.issuperset(named):
            unknown = next(project for project in named if project not in ids)
            raise InputError(f"{grid.place(index)}: there is no project {quoted(unknown)}")
    return ballots, lists


def _voters(
    projects: _Table, grid: Grid, rows: list[int], meta: _Meta, chosen: Columns
) -> dict[str, Sets]:
    """Each voter's projects, if they are asked for: most of a file is its ballots."""
    named = [*chosen.objectives, *(rule.column for rule in chosen.rules if isinstance(rule, Sum))]
    if _VOTERS not in map(fold, named) or _VOTERS in map(fold, projects):
        return {}
    if len(rows) < 2:
        raise InputError(f"{grid.where}: to count the voters, it needs ballots in a VOTES section")
    items = {project: item for item, project in enumerate(projects["project_id"])}
    _, lists = _ballots(projects, grid, rows, meta)
    return {_VOTERS: Sets.of([[items[project] for project in set(own)] for own in lists])}


def _listed(cell: str) -> list[str]:
    return [part.strip() for part in cell.split(",")] if cell else []


def _number(meta: _Meta, key: str) -> Any:
    value, place = meta[key]
    return Notation(POINT).number(value, f"{place}, {key}")


def _with_defaults(chosen: Columns, projects: _Table, meta: _Meta, source: Source) -> Columns:
    """What the user left open is as the file has it."""
    support = "score" if "score" in projects else "votes"
    if not chosen.objectives and support in projects:
        notices.info("%s: no objective is named, so %r is maximised", source.where, support)
        chosen = replace(chosen, maximize=(support,))
    if "cost" not in map(fold, chosen.limits):
        if "budget" not in meta:
            raise source.error("META has no budget: give --limit cost=VALUE")
        chosen = replace(chosen, limits={"cost": _number(meta, "budget"), **chosen.limits})
    if chosen.name is None:
        are_distinct = len(set(projects.get("name", ())) - {""}) == len(projects["cost"])
        chosen = replace(
            chosen, name="name" if are_distinct and "name" in projects else "project_id"
        )
    if "min_project_score_threshold" in meta:
        least, place = meta["min_project_score_threshold"]
        rule = one_line(f"exclude where {support} < {least}")
        caveat('%s: this threshold applies only if you give --rule "%s"', place, rule)
    return replace(chosen, rules=(*_caps(projects, meta), *chosen.rules))


def _caps(projects: _Table, meta: _Meta) -> Iterator[Sum]:
    for column, key in _CAPPED.items():
        listed, place = meta.get(f"budget_per_{column}", ("", ""))
        if not listed:
            continue
        caps, names = _listed(listed), _listed(meta.get(key, ("", ""))[0])
        if len(caps) != len(names):
            raise InputError(f"{place}: {len(caps)} budgets, but {key!r} lists {len(names)}")
        if column not in projects:
            raise InputError(f"{place}: the projects have no column {column!r}")
        memberships = [_listed(cell) for cell in projects[column]]
        used = {fold(name) for membership in memberships for name in membership}
        sign = "contains" if any(len(membership) > 1 for membership in memberships) else "="
        for name, cap in zip(names, caps, strict=True):
            if fold(name) not in used:
                caveat("%s: no project has the %s %s", place, column, quoted(name))
                continue
            text = one_line(f"cost <= {cap} where {column} {sign} {name}")
            yield Sum(text, "", "", "cost", None, cap, (), (Condition(column, sign, (name,)),))
