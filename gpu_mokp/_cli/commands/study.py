"""`gpu-mokp study`."""

from pathlib import Path

import click

from gpu_mokp._model.choices import BACKENDS


@click.command("study", short_help="Compare algorithms over instances and seeds.")
@click.argument("path", metavar="[STUDY.toml]", required=False, type=Path)
@click.option(
    "--out",
    type=Path,
    metavar="FOLDER",
    help="Where runs, tables and figures go.  [default: study, or study-quick]",
)
@click.option(
    "--data",
    type=Path,
    metavar="FOLDER",
    help="The paper's instances.  [default: data if they are there, else generated ones]",
)
@click.option("--quick", is_flag=True, help="Two seeds, and a tenth of each budget.")
@click.option("--show-toml", is_flag=True, help="Print the built-in study, to copy and edit.")
@click.option(
    "--backend",
    type=click.Choice(BACKENDS),
    default="auto",
    show_default=True,
    help="Where lanes run; auto takes the first that works.",
)
@click.option(
    "--threads", type=int, metavar="N", help="CPU threads of a run.  [default: its share]"
)
@click.option("--workers", type=int, metavar="N", help="Share runs among N local Dask workers.")
@click.option(
    "--scheduler", metavar="ADDRESS", help="Share runs among this Dask cluster's workers."
)
def command(
    path: Path | None,
    out: Path | None,
    data: Path | None,
    quick: bool,
    show_toml: bool,
    backend: str,
    threads: int | None,
    workers: int | None,
    scheduler: str | None,
) -> None:
    """Run the study in STUDY.toml, or else the paper's, and write tables and figures.

    Each run is saved as it ends. The same command, given again, does only what is missing.
    """
    from gpu_mokp._analysis.study.conduct import TABLES, conduct
    from gpu_mokp._analysis.study.markdown import mean_hypervolume, overview_rows
    from gpu_mokp._analysis.study.paper import paper_study, paper_toml
    from gpu_mokp._analysis.study.study_file import read_study
    from gpu_mokp._engine.run.placement import Placement
    from gpu_mokp._io.wording import aligned

    if path and (data or show_toml):
        raise click.UsageError("--data and --show-toml are for the built-in study, not for a file")
    if show_toml:
        click.echo(paper_toml(), nl=False)
        return
    placement = Placement(backend, threads, workers, scheduler)
    study = read_study(path) if path else paper_study(data)
    if quick:
        study = study.quick()
    folder = out or Path("study-quick" if quick else "study")
    header, *rows = overview_rows(conduct(study, folder, placement), mean_hypervolume)
    table = [["Mean S", *header[2:]], *([f"{row[0]}: {row[1]}", *row[2:]] for row in rows)]
    click.echo("\n".join([aligned(table), *study.caveats, f"written: {folder / TABLES}"]))
