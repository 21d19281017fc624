"""Small problems with every kind of rule, and ways to run parts of the default search."""

import types
from functools import cache
from pathlib import Path

import numpy as np
from ruled_problems import are_feasible, feasible_selections, sparse_rows
from truth import non_dominated

from gpu_mokp._engine.searches import default
from gpu_mokp._engine.settings import make_settings
from gpu_mokp._model.problem import Problem

NUMBERS = ("ties", "signed", "uneven", "huge")


def _rule(random, n, witness):
    """Rows that the witness obeys, all but always."""
    kind = random.choice(
        ["link"] * 4 + ["cycle", "clashes", "count", "cover", "band", "alike", "fix", "switch"]
    )
    items = random.choice(n, 2 if kind == "link" else random.integers(3, 8), replace=False)
    chosen, ones = items[witness[items]], dict.fromkeys(items, 1)
    if kind == "link":
        rows = [(dict(zip(items, random.choice([1, -1], 2), strict=True)), random.integers(-1, 2))]
    elif kind == "cycle":
        ring = items[witness[items] == witness[items[0]]][:3]
        rows = [({a: 1, b: -1}, 0) for a, b in zip(ring, np.roll(ring, 1), strict=True) if a != b]
    elif kind == "clashes":
        rows = [({a: 1, b: 1}, 1) for a in items[:4] for b in items[:4] if a < b]
    elif kind == "count":
        items = np.append(chosen[:1], items[~witness[items]]) if random.random() < 0.7 else items
        count = witness[items].sum()
        rows = [(dict.fromkeys(items, sign), sign * count) for sign in (1, -1)]
        rows = rows[: random.integers(1, 3)]
    elif kind == "cover":
        rows = [(dict.fromkeys(some, -1), -1) for some in (items, items[1:], np.roll(items, 2)[:3])]
    elif kind == "switch":
        rows = [(ones | {items[0]: -random.integers(2, 5)}, random.choice([0, 0, 0, 1]))]
    elif kind == "fix":
        rows = [({items[0]: -1}, -1) if witness[items[0]] else ({items[0]: 1}, 0)] * (
            random.random() < 0.5
        )
    else:
        low, high = {"band": (-30, 60), "alike": (50, 60)}[kind]
        weights = (random.integers(low, high, len(ones)) | 1) * random.choice([1, 6])
        load = weights @ witness[items]
        rows = [
            (dict(zip(items, sign * weights, strict=True)), sign * load + random.choice([0, 3, 40]))
            for sign in random.permutation([1, -1])[: random.integers(1, 3)]
        ]
    is_unlucky = random.random() < 0.01
    obeyed = [row for row in rows if sum(w * witness[i] for i, w in row[0].items()) <= row[1]]
    return [(weights, most - is_unlucky) for weights, most in obeyed]


def structured_problem(seed, n=14, o=None, n_rules=None, m=None):
    random = np.random.default_rng([seed, n])
    numbers, witness = NUMBERS[seed % len(NUMBERS)], random.random(n) < 0.4
    o, m = o or random.choice([1, 2, 2, 2, 3, 4]), random.integers(0, 3) if m is None else m
    top = {"ties": 4, "huge": (2**53 - 1) // n}.get(numbers, 100)
    rows = random.integers(0 if numbers == "uneven" else -top // 3, top, (o + m, n))
    if numbers == "uneven":
        rows *= 10 ** random.integers(0, 5, n)
    if numbers == "huge":  # a few sizes, told apart only by their last digits
        rows = (rows // (top // 4) * (top // 4) + rows % 5).clip(-top, top)
    if o > 1 and random.random() < 0.5:
        rows[1] *= -1
    if m and random.random() < 0.2:
        rows[o] = -rows[o - 1]  # a cost that is an objective too
    capacities = rows[o:] @ witness + np.abs(rows[o:]).sum(axis=1) // random.choice([8, 30], m)
    count = random.choice([2, 5, 9]) if n_rules is None else n_rules
    rules = [row for _ in range(count) for row in _rule(random, n, witness)]
    return Problem(rows[:o], rows[o:], capacities, sparse_rows(rules))


def front_of(problem):
    points = feasible_selections(problem) @ problem.profits.T
    return non_dominated(points).tolist() if len(points) else []


@cache
def case(seed, **sizes):
    """A problem, and its front by brute force."""
    problem = structured_problem(seed, **sizes)
    return problem, front_of(problem)


def without_presolve(monkeypatch):
    from gpu_mokp._engine.presolve import Presolved, Substitution

    def leave(model):
        return Presolved(model, Substitution.identity(model.n_items), False)

    monkeypatch.setattr(default, "presolve", leave)


def only(monkeypatch, *kinds):
    """From now on the default search has just these subsolvers, whatever its model."""
    monkeypatch.setattr(default, "SUBSOLVERS", kinds)
    for kind in kinds:
        monkeypatch.setattr(kind, "suits", classmethod(lambda *_: True))


def new_search(problem, backend, lanes=8, seed=1):
    settings = make_settings(problem, {"seed": seed, "lanes": lanes})
    return default.DefaultSearch(problem, settings, backend)


def turns(search, most=10_000):
    """Yields after each job, until the proof has ended."""
    for _ in range(most):
        if search.exact or not search.can_prove:
            break
        search.advance(10**15, lambda: False)
        yield
    search.halt()


def checked_points(problem, search):
    """The front so far, once each selection is seen to be feasible and to give its point."""
    front = search.front()
    front.merge()
    if len(front.points):
        selections = np.unpackbits(search.selections(front.records), axis=1, count=problem.n_items)
        assert are_feasible(problem, selections.astype(np.int64)).all()
        assert np.array_equal(selections.astype(np.int64) @ problem.profits.T, front.points)
    return sorted(front.points.tolist())


def proved_points(problem, backend):
    """None if the search gives up."""
    search = new_search(problem, backend)
    list(turns(search))
    return checked_points(problem, search) if search.exact else None


def with_fault(module, right, wrong):
    """A copy of a module, in whose source `wrong` stands for `right`."""
    source = Path(module.__file__).read_text("utf-8")
    assert source.count(right) == 1, right
    faulty = types.ModuleType(module.__name__)
    exec(compile(source.replace(right, wrong), module.__file__, "exec"), vars(faulty))
    return faulty
