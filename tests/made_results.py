"""Results built without the solver, for the tests of what comes after it."""

from decimal import Decimal

import numpy as np
from truth import non_dominated

from gpu_mokp import Certificate, Instance, Result

AWKWARD_NAMES = [
    "</script><script>document.title='run'</script>",
    "<img src=x onerror=\"document.title='run'\">",
    "<!-- <script>",
    "R&amp;D $1 to $2 ${title} \\u003c",
    "=1+1",
    'Café; "Zürich", 東京',
]


def result_of(instance, objectives, selections, **changes):
    fields = {
        "algorithm": "guided",
        "backend": "cpu",
        "seed": 7,
        "stop_reason": "iterations",
        "iterations": 1000,
        "evaluations": 64000,
        "seconds": 0.25,
        "parameters": {"lanes": 8, "time_limit": None},
        "thinned": False,
        "certificate": None,
    }
    return Result(
        instance=instance,
        objectives=np.asarray(objectives),
        packed_selections=np.packbits(np.asarray(selections, bool), axis=1),
        **fields | changes,
    )


def exact_sums(rows, selections):
    """(selections, rows), added as decimals."""
    decimals = np.reshape([Decimal(str(value)) for value in rows.ravel().tolist()], rows.shape)
    return (np.asarray(selections).astype(int).astype(object) @ decimals.T).astype(rows.dtype)


def exact_result(instance, obeys=None):
    """The front of a small instance, by trying every selection, with a tight certificate."""
    selections = np.arange(2**instance.n_items)[:, None] >> np.arange(instance.n_items) & 1
    selections = selections[
        (exact_sums(instance.weights, selections) <= instance.capacities).all(1)
    ]
    if obeys:
        selections = selections[[obeys(selection) for selection in selections]]
    objectives, firsts = np.unique(exact_sums(instance.profits, selections), True, axis=0)
    signs = np.where(instance.minimize, -1, 1)
    front = set(map(tuple, non_dominated(objectives * signs)))
    kept = [tuple(point) in front for point in objectives * signs]
    directions = np.vstack([np.eye(len(signs)), np.ones(len(signs))]) * signs
    certificate = Certificate(
        gap=0.001,
        hypervolume_share=0.99 if len(signs) == 2 else None,
        exact=False,
        directions=directions,
        bounds=(objectives @ directions.T).max(axis=0),
    )
    return result_of(instance, objectives[kept], selections[firsts][kept], certificate=certificate)


def random_instance(seed, n_items=10, n_objectives=2, **labels):
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 100, (2, n_items))
    profits = rng.integers(-20, 100, (n_objectives, n_items))
    return Instance(profits, weights, weights.sum(axis=1) // 2, **labels)


def projects(item_names=tuple("ABCDEFGHIJ")):
    """Decimals, a minimised objective, a project that every risk buys, and one that never fits."""
    return Instance(
        [
            [1200.5, 800.25, 430.1, 2100, 990.99, 150.2, 1750.75, 620, 75.05, 5000],
            [3.1, 1.2, 0.7, 8.4, 2.2, 0.1, 5.9, 2.6, 0, 1],
        ],
        [
            [500, 320.5, 150, 900, 410.25, 90, 700, 260, 0, 2600],
            [4, 3, 1, 7, 3, 1, 6, 2, 0, 1],
        ],
        [2000.5, 16],
        minimize=[False, True],
        name="Projects",
        item_names=item_names,
        objective_names=["npv", "risk"],
        constraint_names=["cost", "staff"],
    )


SITES = {
    "project": list("ABCDEFGH"),
    "npv": [90, 40, 70, 30, 55, 20, 65, 10],
    "cost": [50, 20, 45, 10, 30, 5, 40, -15],
    "jobs": [1.5, 4, 0, 2.5, 3, 1, 2, 0],
    "site": ["East", "East", "West", "West", "North", "North", "", ""],
    "needs": ["", "", "", "", "", "", "E", "G"],
}
SITE_RULES = ["jobs >= 5.5", "count <= 1 per site", "count >= 1 where site = West", "A excludes C"]


def sites():
    """Rules of several kinds, a negative cost, and a column that is both objective and limit."""
    return Instance(
        [SITES["npv"], SITES["cost"]],
        rules=["cost <= 110", *SITE_RULES],
        requires="needs",
        columns=SITES,
        minimize=[False, True],
        name="Sites",
        item_names=SITES["project"],
        objective_names=["npv", "cost"],
    )


def obeys_site_rules(selection):
    a, b, c, d, e, f, g, h = map(int, selection)
    sums = np.dot(SITES["cost"], selection) <= 110 and np.dot(SITES["jobs"], selection) >= 5.5
    return bool(sums and max(a + b, e + f, a + c) <= 1 and c + d == 1 and h <= g <= e)


def long_front(n_points, n_items):
    """A true front of any length: point k selects the binary digits of k, and random filler."""
    n_digits = n_points.bit_length()
    selections = np.random.default_rng(0).integers(0, 2, (n_points, n_items), np.uint8)
    selections[:, :n_digits] = np.arange(n_points)[:, None] >> np.arange(n_digits) & 1
    profits = np.zeros((2, n_items), int)
    profits[:, :n_digits] = 2 ** np.arange(n_digits)
    instance = Instance(profits, np.ones(n_items, int), n_items, minimize=[False, True])
    return result_of(instance, np.arange(n_points).repeat(2).reshape(-1, 2), selections)
