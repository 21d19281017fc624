import os
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import settings

from gpu_mokp._cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

TESTS = Path(__file__).parent
# These compile, fuzz, start clusters or browsers, or repeat whole runs in NumPy.
SLOW = (
    "analysis/study/test_conduct.py",
    "analysis/study/test_paper.py",
    "analysis/test_report",
    "cuda/",
    "engine/backends/test_cpu.py",
    "engine/bounds/test_dives.py",
    "engine/cluster/",
    "engine/run/test_checkpoint.py",
    "engine/searches/guided/test_rules.py",
    "engine/searches/guided/test_search.py",
    "engine/searches/proof/test_planted_faults.py",
    "engine/searches/proof/test_twin.py",
    "io/instances/test_fuzz.py",
    "scripts/test_benchmark",
    "engine/searches/proof/test_planted_faults.py",
    "engine/searches/proof/test_twin.py",
    "test_docs.py",
)
# These send POSIX signals, or need a shell or symbolic links.
NOT_ON_WINDOWS = (
    "analysis/study/test_conduct.py::test_after_an_interruption",
    "analysis/study/test_conduct.py::test_workers_give_the_same_runs",
    "analysis/study/test_paper.py::test_the_printed_toml",
    "engine/cluster/test_connection.py::test_workers_get_the_gpus",
    "engine/cluster/test_signals.py",
    "engine/run/test_interrupts.py",
    "test_docs.py::test_examples_run",
)
collect_ignore = [] if sys.platform == "linux" else ["cuda"]  # the emulator is built for Linux


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    for item in items:
        name = f"{item.path.relative_to(TESTS).as_posix()}::{item.name}"
        if name.startswith(SLOW):
            item.add_marker("slow")
        if sys.platform == "win32" and name.startswith(NOT_ON_WINDOWS):
            item.add_marker(pytest.mark.skip(reason="needs a POSIX system"))
    if _nothing_is_chosen(config):
        config.option.markexpr = "not slow"


def pytest_report_header(config):
    if _nothing_is_chosen(config):
        return "slow tests are left out: `pytest tests` runs them too"
    return None


def _nothing_is_chosen(config):
    return not (config.option.file_or_dir or config.option.markexpr or config.option.keyword)


@pytest.fixture(scope="session")
def data():
    """The folder of public instances and exact fronts."""
    folder = os.environ.get("GPU_MOKP_DATA")
    if not folder:
        pytest.skip("set GPU_MOKP_DATA to the folder of public instances")
    return Path(folder).resolve()


@pytest.fixture
def cli():
    """Run `gpu-mokp ARGUMENTS...` in this process; an uncaught error fails the test."""

    def run(*arguments):
        return CliRunner().invoke(main, [str(a) for a in arguments], catch_exceptions=False)

    return run
