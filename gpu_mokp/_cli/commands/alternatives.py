"""`gpu-mokp alternatives`: the next-best selections."""

import json
from typing import Any

import click

from gpu_mokp._cli.pick_options import pick_options, portfolio_record, read_and_pick


@click.command("alternatives")
@click.option("--count", metavar="N", type=int, required=True, help="How many selections to list.")
@click.option(
    "--differ",
    metavar="K",
    default=1,
    show_default=True,
    help="Each differs from all before it in at least K items; a swap is two.",
)
@click.option(
    "--rule",
    "rules",
    metavar="TEXT",
    multiple=True,
    help="A further rule, such as 'include A'; repeatable.",
)
@pick_options
@click.option("--time-limit", type=float, metavar="SECONDS", help="For each search.  [default: 5]")
@click.option("--threads", type=int, metavar="N", help="CPU threads.  [default: all cores]")
def command(
    count: int,
    differ: int,
    rules: tuple[str, ...],
    time_limit: float | None,
    threads: int | None,
    as_json: bool,
    **choice: Any,
) -> None:
    """List the best selections in order, or what a rule would cost.

    RESULT is a .json or .npz result. With several objectives, the first one ranks, and the others
    are held at least as good as in the portfolio that `pick` would choose.
    """
    from gpu_mokp._analysis.alternatives import ranked
    from gpu_mokp._analysis.alternatives.text import describe_alternatives

    result, picked = read_and_pick(**choice)
    options = {"time_limit": time_limit, "threads": threads}
    found = ranked(result, picked.index, count, differ, rules, options)
    if as_json:
        records = [portfolio_record(portfolio, found.result) for portfolio in found.portfolios]
        click.echo(json.dumps(records, indent=1))
    else:
        click.echo(describe_alternatives(found, result, picked.index, count))
