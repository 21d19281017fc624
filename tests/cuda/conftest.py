"""This folder must have no __init__.py: it would hide the `cuda` package that CuPy imports."""

import shutil
import sys
from functools import cache
from typing import NamedTuple

import pytest

from gpu_mokp._engine.backends.cupy_driver import CupyDriver
from gpu_mokp._engine.searches.guided.search import GuidedSearch
from gpu_mokp._model.errors import BackendError

from .emulator.build import COMPILER
from .emulator.cupy_api import emulated_cupy
from .emulator.driver import EmulatedDriver


@cache
def has_gpu():
    try:
        CupyDriver()
    except BackendError:
        return False
    return True


def pytest_generate_tests(metafunc):
    if "hardware" in metafunc.fixturenames:
        metafunc.parametrize("hardware", ["emulator", "gpu"] if has_gpu() else ["emulator"])


@pytest.fixture(scope="session")
def real_cupy():
    try:
        import cupy

        cupy.cuda.nvrtc.getVersion()
    except (ImportError, RuntimeError) as error:
        pytest.skip(f"needs the extra nvrtc: {error}")
    return cupy


@pytest.fixture(scope="session")
def cuobjdump(real_cupy):
    from cuda.pathfinder import find_nvidia_binary_utility

    path = find_nvidia_binary_utility("cuobjdump") or shutil.which("cuobjdump")
    return path or pytest.skip("needs the extra nvrtc: no cuobjdump")


@pytest.fixture(scope="session")
def build_folder(pytestconfig, tmp_path_factory):
    if not shutil.which(COMPILER[0]):
        pytest.skip(f"the GPU emulator needs {COMPILER[0]}")
    if hasattr(pytestconfig, "cache"):
        return pytestconfig.cache.mkdir("gpu-emulator")
    return tmp_path_factory.mktemp("gpu-emulator")


@pytest.fixture
def emulator(build_folder):
    """Starts emulated GPUs, and stops them after the test."""
    started = []

    def start(build="plain", **options):
        started.append(EmulatedDriver(build_folder, build, **options))
        return started[-1]

    yield start
    for driver in started:
        driver.close()


@pytest.fixture
def driver(hardware, request):
    return CupyDriver() if hardware == "gpu" else request.getfixturevalue("emulator")()


@pytest.fixture
def plug_in(monkeypatch):
    """Makes `import cupy` give a module that works on this emulated GPU."""

    def install(driver):
        monkeypatch.setitem(sys.modules, "cupy", emulated_cupy(driver))
        return sys.modules["cupy"]

    return install


@pytest.fixture
def cupy(hardware, request, plug_in):
    """For tests of the public interface, in which `CupyDriver` runs too."""
    if hardware == "gpu":
        return request.getfixturevalue("real_cupy")
    return plug_in(request.getfixturevalue("emulator")())


class Launch(NamedTuple):
    blocks: int
    threads: int
    shared_bytes: int
    first_lane: int


@pytest.fixture
def launches_of(monkeypatch):
    """A list that grows with each launch on a driver."""

    def watch(driver):
        launches, launch = [], driver.launch

        def recorded(source, blocks, threads, shared_bytes, parameters):
            launches.append(Launch(blocks, threads, shared_bytes, int(parameters[1])))
            launch(source, blocks, threads, shared_bytes, parameters)

        monkeypatch.setattr(driver, "launch", recorded)
        return launches

    return watch


@pytest.fixture
def guided_alone(monkeypatch):
    """For tests of its launches, among which a proof's would otherwise come."""
    monkeypatch.setattr("gpu_mokp._engine.searches.default.SUBSOLVERS", (GuidedSearch,))


@pytest.fixture(autouse=True)
def two_warps_for_a_guided_or_proof_lane(monkeypatch):
    """They give the same answer as sixteen, and the sanitizers are far quicker."""
    monkeypatch.setattr("gpu_mokp._engine.searches.guided.epoch.WARPS", 2)
    monkeypatch.setattr("gpu_mokp._engine.searches.proof.epoch.WARPS", 2)
