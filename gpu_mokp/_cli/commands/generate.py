"""`gpu-mokp generate`: write a random instance."""

from pathlib import Path

import click

from gpu_mokp._io.files import check_writable


@click.command("generate", context_settings={"show_default": True})
@click.option("--items", type=int, required=True, metavar="N", help="Number of items.")
@click.option("--objectives", type=int, default=2, metavar="O", help="Number of objectives.")
@click.option(
    "--constraints",
    type=int,
    metavar="M",
    help="Number of constraints.  [default: as many as objectives]",
)
@click.option("--seed", type=int, default=0, metavar="S", help="The same seed, the same instance.")
@click.option(
    "--correlation",
    default=0.0,
    metavar="R",
    help="Between the profits of any two objectives, from -1/(O-1) to 1.",
)
@click.option(
    "--tightness", default=0.5, metavar="T", help="Each capacity as a share of the total weight."
)
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    required=True,
    metavar="FILE",
    help=".json or .npz; any other name gets the Zitzler-Thiele format, or JSON if M is not O.",
)
def command(
    items: int,
    objectives: int,
    constraints: int | None,
    seed: int,
    correlation: float,
    tightness: float,
    out: Path,
) -> None:
    """Write a random instance, by Zitzler and Thiele's recipe."""
    from gpu_mokp._io.instances import write_instance
    from gpu_mokp._model.generate import generate

    check_writable(out)
    instance = generate(
        items, objectives, constraints, seed=seed, correlation=correlation, tightness=tightness
    )
    write_instance(instance, out)
    click.echo(
        f"{click.format_filename(out)}: {instance.n_items:,} items, "
        f"{instance.n_objectives} objectives, {instance.n_constraints} constraints"
    )
