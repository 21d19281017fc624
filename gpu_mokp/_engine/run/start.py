"""Turns an earlier result, or selections, into feasible selections of the instance at hand."""

import os
from collections import defaultdict, deque
from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from gpu_mokp._engine.backends.protocol import Backend
from gpu_mokp._engine.model import Model
from gpu_mokp._engine.searches.violation.repair import repair
from gpu_mokp._io.files import PathLike
from gpu_mokp._io.results import read_result
from gpu_mokp._io.wording import counted
from gpu_mokp._model.blocks import row_blocks
from gpu_mokp._model.errors import InputError, notices
from gpu_mokp._model.instance import Instance
from gpu_mokp._model.problem import Bytes, Ints
from gpu_mokp._model.result import Result

Start = Result | PathLike | ArrayLike


def starting_selections(instance: Instance, start: Start, backend: Backend) -> Bytes:
    """Every selection that is still feasible, and repairs of the others, with a notice."""
    if isinstance(start, str | os.PathLike):
        packed = _carried_over(read_result(start), instance, os.fspath(start))
    elif isinstance(start, Result):
        packed = _carried_over(start, instance, "start")
    else:
        packed = _packed(start, instance)
    model = Model.of(instance._problem)
    feasible = model.are_feasible(packed)
    repaired = repair(model, packed[~feasible], backend)
    n_kept = int(feasible.sum())
    outcome = (
        "all feasible"
        if feasible.all()
        else f"{n_kept:,} still feasible, {len(repaired):,} repaired, "
        f"{len(packed) - n_kept - len(repaired):,} dropped"
    )
    say = notices.info if feasible.all() else notices.warning
    say("starting from %s: %s", counted(len(packed), "selection"), outcome)
    return np.concatenate([packed[feasible], repaired])


def _packed(selections: ArrayLike, instance: Instance) -> Bytes:
    n_items, most = instance.n_items, instance.quantities
    cells = "0s and 1s" if instance._quantities is None else "whole numbers within the quantities"
    wanted = f"start must be a result, its path, or selections: rows of {n_items:,} {cells}"
    try:
        array = np.atleast_2d(selections)
    except (ValueError, TypeError):
        raise InputError(wanted) from None
    if array.dtype.kind not in "biuf":
        raise InputError(wanted)
    if array.shape[1:] != (n_items,):
        raise InputError(f"{wanted}, not an array of shape {array.shape}")
    if not ((array >= 0) & (array <= most)).all() or (
        array.dtype.kind == "f" and (array % 1).any()
    ):
        raise InputError(wanted)
    return instance._encoding.packed(array.astype(np.int32) if array.dtype.kind in "uf" else array)


def _carried_over(earlier: Result, instance: Instance, where: str) -> Bytes:
    """New items start unselected, and those that are gone are left out, as are units too many."""
    sources = _match(earlier.instance, instance, where)
    is_known = sources >= 0
    gone, new = earlier.instance.n_items - int(is_known.sum()), int((~is_known).sum())
    if gone or new:
        notices.warning(
            "%s: %s gone since then, and %s new", where, counted(gone, "item"), f"{new:,}"
        )
    packed = np.empty((len(earlier), (instance._problem.n_items + 7) // 8), np.uint8)
    most = instance.quantities * is_known
    for rows in row_blocks(len(earlier), max(instance.n_items, earlier.instance.n_items)):
        amounts = earlier._amounts(rows).take(sources, axis=1)
        kept = amounts & (most > 0) if amounts.dtype == np.bool_ else np.minimum(amounts, most)
        packed[rows] = instance._encoding.packed(kept)
    return packed


def _match(old: Instance, new: Instance, where: str) -> Ints:
    """For each item of `new`, its position in `old`, or -1."""
    if old.item_names is None or new.item_names is None:
        if old.n_items != new.n_items:
            raise InputError(
                f"{where}: it has {counted(old.n_items, 'item')}, not {new.n_items:,}, "
                "and they can be matched only if both have names (--name)"
            )
        return np.arange(new.n_items)
    sources = np.full(new.n_items, -1)
    old_keys, new_keys = _keys(old, new), _keys(new, old)
    for before, now in zip(old_keys, new_keys, strict=True):
        _pair_off(before, now, sources)
    if (sources < 0).all():
        raise InputError(f"{where}: none of its items' names is in this instance")
    return sources


def _keys(instance: Instance, other: Instance) -> list[Sequence[Hashable]]:
    """Ways to recognise an item, the surest first. Its numbers tell repeated names apart."""
    names = instance.item_names or ()
    columns = dict(zip(instance.objective_names, instance.profits, strict=True))
    columns |= dict(zip(instance.constraint_names, instance.weights, strict=True))
    shared = sorted(columns.keys() & {*other.objective_names, *other.constraint_names})
    values = [columns[title].tolist() for title in shared]
    return [
        list(zip(names, *values, strict=True)),
        names,
        [" ".join(name.casefold().split()) for name in names],
    ]


def _pair_off(before: Sequence[Hashable], now: Sequence[Hashable], sources: Ints) -> None:
    """Match, in their order, the items that have no match yet and the same key."""
    waiting: dict[Hashable, deque[int]] = defaultdict(deque)
    for item in np.setdiff1d(np.arange(len(before)), sources).tolist():
        waiting[before[item]].append(item)
    for item in np.flatnonzero(sources < 0).tolist():
        if alike := waiting.get(now[item]):
            sources[item] = alike.popleft()
