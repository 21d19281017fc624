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
# These compile, fuzz, start clusters or browsers, repeat whole runs in NumPy, or take seconds each.
SLOW = (
    "analysis/study/test_conduct.py",
    "analysis/study/test_paper.py",
    "analysis/test_report",
    "cuda/",
    "engine/backends/test_auto.py::test_a_gpu_that_slows_down",
    "engine/backends/test_choice.py::test_doctor",
    "engine/backends/test_cpu.py",
    "engine/backends/test_pipeline.py::test_the_order",
    "engine/bounds/test_dives.py",
    "engine/certificate/test_certificate.py::test_it_never_claims_too_much_against_any",
    "engine/cluster/",
    "engine/run/test_checkpoint.py",
    "engine/run/test_conflict.py::test_the_questions_and_the_message_are_bounded",
    "engine/run/test_epsilon.py::test_it_holds_under_rules",
    "engine/run/test_memory.py::test_the_estimate",
    "engine/searches/guided/test_rules.py::test_many_rules_give",
    "engine/searches/guided/test_search.py::test_a_front_is_never_called_exact_too_soon",
    "engine/searches/proof/test_joins.py::test_one_join_finds_all",
    "engine/searches/proof/test_sparse.py",
    "engine/searches/proof/test_truth.py::test_a_lane_that_raises",
    "engine/searches/proof/test_truth.py::test_a_limit_or_a_full_buffer",
    "engine/searches/proof/test_twin.py",
    "engine/searches/test_scheduler.py::test_a_snapshot_after_every_job",
    "io/instances/test_fuzz.py",
    "io/instances/test_public_data.py::test_small_instances_reproduce",
    "model/test_encoding.py::test_rules_in_pairs",
    "portability/test_processes.py::test_a_worker_outlives",
    "scripts/test_benchmark",
    "scripts/test_kernel_runs.py",
    "test_docs.py",
    "test_skips.py",
)
# These send POSIX signals, or need a shell, a terminal, a system compiler or symbolic links.
NOT_ON_WINDOWS = (
    "analysis/study/test_conduct.py::test_after_an_interruption",
    "analysis/study/test_conduct.py::test_workers_give_the_same_runs",
    "analysis/study/test_paper.py::test_the_printed_toml",
    "cli/test_solve.py::test_the_progress_bar_is_for_terminals_only",
    "engine/cluster/test_connection.py::test_workers_get_the_gpus",
    "engine/cluster/test_signals.py",
    "engine/run/test_interrupts.py",
    "portability/test_compilers.py::test_a_compiler_is_tried_before_it_is_trusted",
    "test_docs.py::test_examples_run",
)
NO_DATA = "set GPU_MOKP_DATA to the folder of public instances"
collect_ignore = [] if sys.platform == "linux" else ["cuda"]  # the emulator is built for Linux


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    for item in items:
        if _name(item).startswith(SLOW) or item.path.name == "test_planted_faults.py":
            item.add_marker("slow")
        if _is_for_another_system(item):
            item.add_marker(pytest.mark.skip(reason="needs a POSIX system"))
    if _nothing_is_chosen(config):
        config.option.markexpr = "not slow"


def _name(item):
    return f"{item.path.relative_to(TESTS).as_posix()}::{item.name}"


def _is_for_another_system(item):
    return sys.platform == "win32" and _name(item).startswith(NOT_ON_WINDOWS)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    return report if _is_for_another_system(item) else _without_skip_in_ci(report)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _without_skip_in_ci((yield))


def _without_skip_in_ci(report):
    """CI must not pass for lack of a tool or a package. The public instances it may lack."""
    if os.environ.get("CI") and report.skipped and not hasattr(report, "wasxfail"):
        reason = report.longrepr[2].removeprefix("Skipped: ")
        if reason != NO_DATA:
            report.outcome, report.longrepr = "failed", f"CI is set, so it may not skip: {reason}"
    return report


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
        pytest.skip(NO_DATA)
    return Path(folder).resolve()


@pytest.fixture
def cli():
    """Run `gpu-mokp ARGUMENTS...` in this process; an uncaught error fails the test."""

    def run(*arguments):
        return CliRunner().invoke(main, [str(a) for a in arguments], catch_exceptions=False)

    return run
