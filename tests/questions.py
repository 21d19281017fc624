"""Small tables, and what each form of rule and objective means on them, in plain Python."""

import random
from fractions import Fraction
from itertools import product

from truth import non_dominated

import gpu_mokp

NAMES = "ABCDEFG"


def made_table(seed, *, with_stock):
    rng, n = random.Random(seed), 5 if with_stock else 7

    def column(values):
        """Every value occurs."""
        return rng.sample([*values, *rng.choices(values, k=n - len(values))], n)

    table = {
        "name": list(NAMES[:n]),
        "value": [rng.randint(-3, 20) for _ in range(n)],
        "cost": [rng.randint(1, 12) for _ in range(n)],
        "rating": [rng.randint(1, 5) for _ in range(n)],
        "kind": column(["new", "repair"]),
        "supplier": column(["x", "y", "z"]),
        "species": ["; ".join(rng.sample("pqrst", rng.randint(0, 3))) for _ in range(n)],
    }
    table["species"][table["kind"].index("new")] = "p; t"
    return table | ({"stock": column([0, 1, 2, 5])} if with_stock else {})


def total(units, column=None, **where):
    """`units` has a row for each unit that is taken."""
    return sum(u[column] if column else 1 for u in units if where.items() <= u.items())


def groups(units, column):
    return [[u for u in units if u[column] == value] for value in {u[column] for u in units}]


def species(units):
    return {value for u in units for value in u["species"].split("; ") if value}


def taken(units, names):
    return len({u["name"] for u in units} & set(names))


RULES = {
    "distinct supplier <= 2": lambda us: len(groups(us, "supplier")) <= 2,
    "distinct supplier = 2": lambda us: len(groups(us, "supplier")) == 2,
    "distinct each species >= 3": lambda us: len(species(us)) >= 3,
    "2 <= distinct each species <= 3": lambda us: 2 <= len(species(us)) <= 3,
    "distinct supplier <= 1 per kind": lambda us: all(
        len(groups(g, "supplier")) <= 1 for g in groups(us, "kind")
    ),
    "distinct supplier >= 2 per kind if used": lambda us: all(
        len(groups(g, "supplier")) >= 2 for g in groups(us, "kind")
    ),
    "2 <= count <= 3 per supplier if used": lambda us: all(
        2 <= len(g) <= 3 for g in groups(us, "supplier")
    ),
    "value >= 15 per kind if used": lambda us: all(
        total(g, "value") >= 15 for g in groups(us, "kind")
    ),
    "value <= -1 where kind = new if used": lambda us: (
        not total(us, kind="new") or total(us, "value", kind="new") <= -1
    ),
    "30% <= share of cost <= 80% per supplier if used": lambda us: all(
        30 <= Fraction(100 * total(g, "cost"), total(us, "cost")) <= 80
        for g in groups(us, "supplier")
    ),
    "average rating >= 2.5": lambda us: total(us, "rating") >= 2.5 * len(us),
    "count <= 2 per each species": lambda us: all(
        sum(value in u["species"] for u in us) <= 2 for value in "pqrst"
    ),
    "A requires B or C": lambda us: not taken(us, "A") or taken(us, "BC"),
    "E requires 2 of B; C; D": lambda us: not taken(us, "E") or taken(us, "BCD") >= 2,
    "D requires A; B or E": lambda us: not taken(us, "D") or (taken(us, "A") and taken(us, "BE")),
    "B excludes C": lambda us: taken(us, "BC") < 2,
    "include D": lambda us: taken(us, "D"),
}
OBJECTIVES = {
    "value": lambda us: total(us, "value"),
    "cost": lambda us: total(us, "cost"),
    "count": len,
    "cost where kind = repair": lambda us: total(us, "cost", kind="repair"),
    "count where kind = new": lambda us: total(us, kind="new"),
    "distinct supplier": lambda us: len(groups(us, "supplier")),
    "distinct each species": lambda us: len(species(us)),
    "distinct each species where kind = new": lambda us: len(
        species([u for u in us if u["kind"] == "new"])
    ),
}
BUDGET = 30


def instance_of(table, maximize, minimize, rules):
    return gpu_mokp.from_table(
        table,
        maximize=maximize,
        minimize=minimize,
        limits={"cost": BUDGET},
        name="name",
        rules=rules,
        quantity="stock" if "stock" in table else None,
    )


def feasible(table, objectives, rules):
    """From each feasible selection, as units of each item, to its objectives."""
    rows = [dict(zip(table, cells, strict=True)) for cells in zip(*table.values(), strict=True)]
    found = {}
    for amounts in product(*(range(row.get("stock", 1) + 1) for row in rows)):
        units = [row for row, amount in zip(rows, amounts, strict=True) for _ in range(amount)]
        if total(units, "cost") <= BUDGET and all(RULES[rule](units) for rule in rules):
            found[amounts] = [OBJECTIVES[name](units) for name in objectives]
    return found


def front_of(points, minimize):
    signs = [-1 if flag else 1 for flag in minimize]
    signed = [[s * z for s, z in zip(signs, point, strict=True)] for point in points]
    return sorted((non_dominated(signed) * signs).tolist())
