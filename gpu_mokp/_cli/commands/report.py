"""`gpu-mokp report`: a result as a page to explore and to pass on."""

from pathlib import Path

import click


@click.command("report")
@click.argument("path", metavar="RESULT", type=Path)
@click.option(
    "--out", metavar="FILE", type=Path, help="The page.  [default: RESULT's name, with .html]"
)
@click.option("--title", metavar="TEXT", help="The heading.  [default: the instance's name]")
def command(path: Path, out: Path | None, title: str | None) -> None:
    """Write an HTML page for exploring a result.

    RESULT is a .json or .npz result. The page is one file, and works offline.
    """
    from gpu_mokp._analysis.report import write_report
    from gpu_mokp._io.results import read_result
    from gpu_mokp._model.errors import InputError

    result = read_result(path)
    if len(result) == 0:
        raise InputError(f"{path}: it holds no points")
    out = out or path.with_suffix(".html")
    write_report(result, out, title or result.instance.name or path.stem)
    click.echo(f"Wrote {out}")
