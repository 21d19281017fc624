"""`gpu-mokp metrics`: how good fronts are, alone and against each other."""

import json
import math
from pathlib import Path
from typing import Any

import click


def _split_point(
    context: click.Context, option: click.Parameter, text: str | None
) -> list[float] | None:
    if text is None:
        return None
    try:
        values = [float(word) for word in text.replace(",", " ").split()]
    except ValueError:
        values = []
    if not values or not all(map(math.isfinite, values)):
        raise click.BadParameter(f"{text!r} is not a list of numbers, as in 0,250")
    return values


@click.command("metrics")
@click.argument("paths", metavar="FRONT...", nargs=-1, required=True, type=Path)
@click.option(
    "--reference",
    metavar="FRONT",
    type=Path,
    help="The exact or best known front, for the share found, IGD+ and epsilon.",
)
@click.option(
    "--reference-point",
    metavar="Z1,Z2,...",
    callback=_split_point,
    help="Where S is measured from.  [default: the worst possible point]",
)
@click.option(
    "--minimize",
    metavar="OBJECTIVE",
    multiple=True,
    help="An objective of plain front files that is minimised, by number from 1; repeatable.",
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts.")
def command(
    paths: tuple[Path, ...],
    reference: Path | None,
    reference_point: list[float] | None,
    minimize: tuple[str, ...],
    as_json: bool,
) -> None:
    """Measure fronts: hypervolume, coverage, IGD+ and epsilon.

    A FRONT is a result (.json, .npz or .txt), a plain file with a point a line, or a mobkp or
    pyaugmecon instance that carries its exact front.
    """
    from gpu_mokp._analysis.comparison import compare
    from gpu_mokp._analysis.fronts import common_objectives, merged, read_fronts

    fronts = read_fronts(paths)
    reference_runs = read_fronts([reference]) if reference else []
    objectives = common_objectives([*fronts, *reference_runs], minimize)
    target = merged(reference_runs, objectives, str(reference)) if reference_runs else None
    figures = compare(fronts, objectives, target, reference_point)
    click.echo(json.dumps(figures, indent=1) if as_json else _as_text(figures))


def _as_text(figures: dict[str, Any]) -> str:
    from gpu_mokp._io.wording import aligned, number

    corner = ", ".join(
        f"{name} = {number(float(f'{value:.15g}'))} ({'minimised' if minimize else 'maximised'})"
        for name, minimize, value in zip(
            figures["objectives"], figures["minimize"], figures["reference_point"], strict=True
        )
    )
    fronts, reference = figures["fronts"], figures["reference_front"]
    numbers = [str(k) for k in range(1, len(fronts) + 1)]
    table = [["Front", "Points", "S (hypervolume)"]]
    for k, row in zip(numbers, fronts, strict=True):
        table.append([f"{k}  {row['label']}", f"{row['points']:,}", _volume(row)])
    if reference:
        table[0] += ["Share of S", "Points found", "IGD+", "Epsilon"]
        for cells, row in zip(table[1:], fronts, strict=True):
            cells += [_percent(row["hypervolume_share"], 4), _percent(row["share_found"], 2)]
            cells += [number(float(f"{row[key]:.6g}")) for key in ("igd_plus", "epsilon")]
        table.append(["Reference", f"{reference['points']:,}", _volume(reference), *[""] * 4])
    parts = [f"Reference point: {corner}", aligned(table)]
    if any(row and row["hypervolume_is_estimate"] for row in [*fronts, reference]):
        parts.append("~ marks an estimate: the exact hypervolume would take too long.")
    if len(fronts) > 1:
        matrix = [
            [f"A = {k}", *(_percent(share, 2) for share in shares)]
            for k, shares in zip(numbers, figures["coverage"], strict=True)
        ]
        titles = ["", *(f"B = {k}" for k in numbers)]
        parts.append(
            f"C(A, B): the share of B that A weakly dominates\n{aligned([titles, *matrix])}"
        )
    return "\n\n".join(parts)


def _volume(row: dict[str, Any]) -> str:
    volume = row["hypervolume"]
    return f"~{volume:.4g}" if row["hypervolume_is_estimate"] else f"{volume:,.15g}"


def _percent(share: float | None, places: int) -> str:
    if share is None:
        return "-"
    # Only a whole reads as 100%.
    return f"{min(share, 1 - 10 ** -(places + 2)) if share < 1 else share:.{places}%}"
