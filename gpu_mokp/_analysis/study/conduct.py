"""A study from start to end: do the runs that are missing, then write everything up."""

from contextlib import closing
from pathlib import Path

from gpu_mokp._analysis.study.csv_tables import CSV_NAMES, write_csv_tables
from gpu_mokp._analysis.study.execution import execute
from gpu_mokp._analysis.study.figures import write_figures
from gpu_mokp._analysis.study.markdown import write_markdown
from gpu_mokp._analysis.study.measures import Sample, measure
from gpu_mokp._analysis.study.plan import Study
from gpu_mokp._analysis.study.progress import run_counter
from gpu_mokp._analysis.study.store import Store
from gpu_mokp._engine.run.interrupts import deferred_interrupts
from gpu_mokp._engine.run.placement import Placement
from gpu_mokp._io.files import check_writable, is_same_file
from gpu_mokp._io.wording import counted
from gpu_mokp._model.errors import InputError, MokpError, import_extra, notices

TABLES = "tables.md"


def conduct(study: Study, folder: Path, placement: Placement) -> list[Sample]:
    for module in ("scipy.stats", "matplotlib"):  # now, not after hours of runs
        import_extra(module, "study", "a study")
    _prepare(folder, study)
    store = Store(folder / "runs", placement)
    _do_missing_runs(study, store, placement)

    notices.info("writing tables and figures")
    samples = [
        measure(cell, ((store.path(run).name, store.load(run)) for run in cell.runs))
        for cell in study.cells()
    ]
    write_csv_tables(samples, folder)
    figures = write_figures(samples, study.caveats, folder / "figures")
    write_markdown(study, samples, figures, folder / TABLES)
    return samples


def _prepare(folder: Path, study: Study) -> None:
    try:
        for name in ("runs", "figures"):
            (folder / name).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot make the study's folders: {error.strerror}") from error
    for name in (TABLES, *CSV_NAMES, "runs/run.npz", "figures/figure.png"):
        check_writable(folder / name)
        if any(is_same_file(folder / name, path) for path in study.inputs):
            raise InputError(f"{folder / name}: the study reads it, and would overwrite it")


def _do_missing_runs(study: Study, store: Store, placement: Placement) -> None:
    # Seed by seed, so that a change in the machine's load falls on all methods alike.
    by_seed = zip(*(cell.runs for cell in study.cells()), strict=True)
    runs = {store.path(run): run for same_seed in by_seed for run in same_seed}
    missing = [run for run in runs.values() if not store.has(run)]
    done = len(runs) - len(missing)
    notices.info("%s: %s saved, %s to do", counted(len(runs), "run"), done, len(missing))
    try:
        with (
            deferred_interrupts() as interruption,
            run_counter(len(runs)) as show,
            closing(execute(missing, placement, lambda: interruption.requested)) as finished,
        ):
            for run, result in finished:
                store.save(run, result)
                done += 1
                show(done)
        if interruption.requested:
            raise KeyboardInterrupt
    except (KeyboardInterrupt, MokpError):
        if done:
            notices.info("%s of %s runs are saved; the same command does the rest", done, len(runs))
        raise
