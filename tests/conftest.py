import os
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import settings

from gpu_mokp._cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

TESTS = Path(__file__).parent
# These compile, start clusters or browsers, or run whole studies.
SLOW = (
    "analysis/study/test_conduct.py",
    "analysis/study/test_paper.py",
    "analysis/test_report",
    "cuda/",
    "engine/backends/test_cpu.py",
    "engine/cluster/",
    "test_docs.py",
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    for item in items:
        if item.path.relative_to(TESTS).as_posix().startswith(SLOW):
            item.add_marker("slow")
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
