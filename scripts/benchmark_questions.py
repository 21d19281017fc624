"""Times the proofs of five everyday questions on made-up tables, with default settings."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import click
import numpy as np
from reporting import Table, Targets, describe_machine

import gpu_mokp
from gpu_mokp import Instance

THREADS, SECONDS = 2, 5
STOCK_EPSILON = 1e-4  # where the front is too large to keep
POSITIONS = {"keeper": 1, "defender": 4, "midfielder": 4, "forward": 2}


def ballots(rng: np.random.Generator) -> Instance:
    """60 projects and 500 approval ballots. Voters prefer their district, and some projects."""
    costs, districts = rng.integers(10, 200, 60) * 1000, rng.integers(6, size=60)
    appeal = rng.lognormal(0, 0.7, 60)
    lines = ["META", "key;value", f"budget;{costs.sum() // 5}", "PROJECTS", "project_id;cost"]
    lines += [f"{project};{cost}" for project, cost in enumerate(costs)]
    lines += ["VOTES", "voter_id;vote"]
    for voter in range(500):
        chances = appeal * np.where(districts == rng.integers(6), 5, 1)
        vote = rng.choice(60, rng.integers(1, 7), replace=False, p=chances / chances.sum())
        lines.append(f"{voter};{','.join(map(str, vote))}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "ballots.pb"
        path.write_text("\n".join(lines))
        return gpu_mokp.read(path, maximize=["votes", "voters"])


def reserves(rng: np.random.Generator) -> Instance:
    """200 sites and 100 species, of which some are common and many are rare."""
    chances = rng.lognormal(0, 1, 100)
    chances /= chances.sum()
    lists = (rng.choice(100, rng.integers(1, 11), replace=False, p=chances) for _ in range(200))
    species = ["; ".join(f"s{k}" for k in own) for own in lists]
    table = {"cost": rng.integers(10, 100, 200), "species": species}
    return gpu_mokp.from_table(table, maximize="distinct each species", minimize="cost")


def eleven(rng: np.random.Generator) -> Instance:
    """10,000 players in 40 leagues. Prices rise steeply with the rating."""
    ratings = np.clip(rng.normal(68, 7, 10_000), 45, 94).astype(int)
    prices = (200 + 300 * 1.17 ** (ratings - 60) * rng.lognormal(0, 0.4, 10_000)).astype(int)
    table = {"price": prices, "rating": ratings, "league": rng.integers(40, size=10_000)}
    rules = ["count = 11", "average rating >= 80", "distinct league <= 3"]
    return gpu_mokp.from_table(table, minimize="price", rules=rules)


def stock(rng: np.random.Generator) -> Instance:
    """50 kinds, with up to 1,000 units of each, and room for a third of it all."""
    table = {title: rng.integers(10, 100, 50) for title in ("margin", "demand", "cost", "volume")}
    table["stock"] = rng.integers(1, 1001, 50)
    limits = {title: int(table[title] @ table["stock"]) // 3 for title in ("cost", "volume")}
    return gpu_mokp.from_table(
        table, maximize=["margin", "demand"], limits=limits, quantity="stock"
    )


def line_ups(rng: np.random.Generator) -> Instance:
    """500 players of 20 clubs. Better players cost more."""
    salaries = rng.integers(30, 121, 500) * 100
    table = {
        "points": np.round(salaries / 400 * rng.lognormal(0, 0.2, 500), 1),
        "salary": salaries,
        "position": rng.choice(list(POSITIONS), 500, p=[0.1, 0.35, 0.35, 0.2]),
        "club": rng.integers(20, size=500),
    }
    rules = [f"count = {count} where position = {name}" for name, count in POSITIONS.items()]
    rules.append("count <= 3 per club")
    return gpu_mokp.from_table(table, maximize="points", limits={"salary": 75_000}, rules=rules)


QUESTIONS: dict[str, Callable[[np.random.Generator], Instance]] = {
    question.__name__: question for question in (ballots, reserves, eleven, stock, line_ups)
}


def answer(name: str, instance: Instance) -> tuple[int, str, bool]:
    """How many selections there are, what is proved of them, and whether that is enough."""
    result = gpu_mokp.solve(instance, seed=0, threads=THREADS)
    assert result.certificate is not None
    if name == "line_ups":
        best = gpu_mokp.alternatives(result, count=150, differ=3, threads=THREADS)
        is_proved = len(best) == 150 and all(portfolio.proved for portfolio in best)
        return len(best), "the order" if is_proved else "not the order", is_proved
    epsilon = result.certificate.epsilon
    if result.certificate.exact or epsilon is None:
        return len(result), "nothing" if epsilon is None else "exact", epsilon is not None
    return len(result), f"within {epsilon:.4%}", name == "stock" and epsilon <= STOCK_EPSILON


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(list(QUESTIONS)))
@click.option("--tables", default=3, show_default=True, help="Seeded tables for each question.")
def main(names: tuple[str, ...], tables: int) -> None:
    click.echo(describe_machine())
    table, targets = (
        Table("Question", "Table", "Selections", "Proved", "Seconds", "Target"),
        Targets(),
    )
    for name in names or QUESTIONS:
        for seed in range(tables):
            instance = QUESTIONS[name](np.random.default_rng(seed))
            started = time.perf_counter()
            count, proved, is_enough = answer(name, instance)
            seconds = time.perf_counter() - started
            # A front that is only within its margin ends at the default limit, or a moment after.
            is_in_time = seconds <= SECONDS or proved.startswith("within")
            target = targets.check(f"{name} {seed}", is_enough and is_in_time, f"{SECONDS} s")
            table.row(name, seed, f"{count:,}", proved, f"{seconds:.2f}", target)
    targets.finish()


if __name__ == "__main__":
    main()
