"""Whatever goes wrong under CuPy reaches the user as one line that says what to do."""

import ctypes
import logging
import os
import subprocess
import sys
import threading
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest

from gpu_mokp._engine.backends import cupy_driver, open_backend
from gpu_mokp._engine.backends.cuda import CudaDevice
from gpu_mokp._engine.backends.cupy_driver import CupyDriver
from gpu_mokp._model.errors import BackendError

from .emulator.build import COMPILER


def raising(error):
    def fail(*arguments, **named):
        raise error

    return fail


def test_without_cupy_the_extras_are_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    with pytest.raises(BackendError, match=r"cuda cannot run: CuPy is not installed .*cuda13"):
        open_backend("cuda")


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("raise ImportError('\\n====\\nadvice') from OSError('no libfoo.so')", "no libfoo.so"),
        ("raise AttributeError('built for another NumPy')", "built for another NumPy"),
        ("import its_missing_dependency", "No module named 'its_missing_dependency'"),
    ],
)
def test_auto_passes_over_a_broken_cupy(monkeypatch, tmp_path, caplog, code, cause):
    (tmp_path / "cupy.py").write_text(code)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "cupy", raising=False)
    monkeypatch.setattr(cupy_driver, "DRIVER_LIBRARY", None)  # loads this process itself
    with caplog.at_level(logging.INFO, "gpu_mokp"):
        open_backend("auto").await_gpu()
    assert caplog.messages[0] == f"not using cuda: CuPy does not import: {cause}"


def test_without_a_driver_auto_does_not_import_cupy(monkeypatch, tmp_path, caplog):
    (tmp_path / "cupy.py").write_text("")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "cupy", raising=False)
    monkeypatch.setattr(cupy_driver, "DRIVER_LIBRARY", str(tmp_path / "missing.so"))
    with caplog.at_level(logging.INFO, "gpu_mokp"):
        assert open_backend("auto").name == "cpu"
    assert caplog.messages == ["not using cuda: there is no NVIDIA driver"]
    assert "cupy" not in sys.modules


def test_real_cupy_without_a_gpu(real_cupy):
    done = subprocess.run(
        [sys.executable, "-m", "gpu_mokp", "solve", "--backend", "cuda"],
        env=os.environ | {"CUDA_VISIBLE_DEVICES": ""},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    assert done.stderr.splitlines()[-1].startswith(
        "error: backend cuda cannot run: CUDA failed to find a GPU: cudaError"
    )


@pytest.mark.parametrize(
    ("status", "message"),
    [
        (35, "cudaErrorInsufficientDriver.*no NVIDIA driver, or one too old"),
        (700, "CUDA failed in a kernel: cudaErrorIllegalAddress: an illegal memory access"),
        (702, "cudaErrorLaunchTimeout.*watchdog.*no display"),
    ],
)
def test_real_runtime_errors(real_cupy, emulator, plug_in, status, message):
    error = real_cupy.cuda.runtime.CUDARuntimeError(status)
    plug_in(emulator()).cuda.get_current_stream().synchronize = raising(error)
    with pytest.raises(BackendError, match=message):
        open_backend("cuda")


def test_real_out_of_memory_error(real_cupy, emulator, plug_in):
    plug_in(emulator()).empty = raising(real_cupy.cuda.memory.OutOfMemoryError(1 << 40, 0, 0))
    with pytest.raises(
        BackendError, match="the GPU ran out of memory; free some, or lower --lanes"
    ):
        CupyDriver().allocate((1 << 40,), np.uint8)


@pytest.mark.parametrize(
    ("source", "architecture", "message"),
    [
        ("#warning first\nint f() { return nonsense; }", 80, '"nonsense" is undefined$'),
        ("", 35, "use the extra cuda12"),
    ],
    ids=["warning before error", "old GPU"],
)
def test_real_compiler_errors(real_cupy, emulator, plug_in, source, architecture, message):
    with pytest.raises(real_cupy.cuda.compiler.CompileException) as failure:
        real_cupy.cuda.compiler._NVRTCProgram(source).compile(
            (f"-arch=sm_{architecture}", "--device-as-default-execution-space")
        )
    plug_in(emulator()).RawModule = raising(failure.value)
    with pytest.raises(BackendError, match=f"CUDA failed to compile a kernel: .*{message}"):
        open_backend("cuda")


def test_the_probe_notices_a_kernel_that_does_nothing(emulator, plug_in):
    driver = emulator()
    driver.launch = lambda *arguments: None
    plug_in(driver)
    with pytest.raises(BackendError, match="a test kernel gave a wrong answer"):
        open_backend("cuda")


@pytest.mark.parametrize(("limit", "free"), [(0, 1000), (5000, 1000), (700, 600), (50, 0)])
def test_free_memory_respects_the_limit_of_cupys_pool(emulator, plug_in, limit, free):
    pool = SimpleNamespace(free_all_blocks=list, get_limit=lambda: limit, total_bytes=lambda: 100)
    plug_in(emulator(memory=1000)).get_default_memory_pool = lambda: pool
    assert CupyDriver().free_bytes(10**6) == free


def test_the_pool_is_emptied_only_when_memory_is_short(emulator, plug_in):
    emptied = []
    pool = SimpleNamespace(free_all_blocks=lambda: emptied.append(True), get_limit=lambda: 0)
    plug_in(emulator(memory=1 << 20)).get_default_memory_pool = lambda: pool
    device = CudaDevice(CupyDriver())
    assert (device.lanes_that_fit(5, 1000, 100_000), emptied) == (5, [])
    assert (device.lanes_that_fit(50, 1000, 100_000), emptied) == (8, [True])


@pytest.mark.parametrize("shape", [(3, 0), (0, 4), (5, 2)])
def test_arrays_make_the_round_trip(cupy, shape):
    driver, array = CupyDriver(), np.arange(np.prod(shape), dtype=np.uint32).reshape(shape)
    buffer = driver.upload(array)
    for rows in (None, 1, 9):
        np.testing.assert_array_equal(driver.download(buffer, rows), array[:rows], strict=True)


def test_every_thread_works_on_the_gpu_that_was_current_at_first(monkeypatch):
    current, used = threading.local(), []
    runtime = SimpleNamespace(
        getDevice=lambda: getattr(current, "gpu", 0),
        setDevice=lambda gpu: setattr(current, "gpu", gpu),
        getDeviceProperties=lambda gpu: defaultdict(int, name=b"GPU"),
        cudaDevAttrKernelExecTimeout=17,
        deviceGetAttribute=lambda attribute, gpu: 0,
    )

    def empty(shape, dtype):
        used.append(runtime.getDevice())
        return SimpleNamespace(data=SimpleNamespace(ptr=0), dtype=dtype)

    cupy = SimpleNamespace(cuda=SimpleNamespace(runtime=runtime), empty=empty)
    monkeypatch.setitem(sys.modules, "cupy", cupy)
    runtime.setDevice(1)
    with ThreadPoolExecutor(1) as other:
        other.submit(CupyDriver().allocate, (1,), np.int64).result()
    assert used == [1]


DRIVER = """
extern "C" {
int PyGILState_Check();
int started = 0, context_on = -1, calls_with_gil = 0;
int cuInit(unsigned) { return started = 1, calls_with_gil += PyGILState_Check(), 0; }
int cuDeviceGet(int* device, int ordinal) { return *device = 10 + ordinal, 0; }
int cuDevicePrimaryCtxRetain(void**, int device) {
    return context_on = device, calls_with_gil += PyGILState_Check(), 0;
}
}
"""


def test_the_context_is_made_without_the_gil_before_cupy_would_make_it(
    emulator, plug_in, monkeypatch, tmp_path
):
    runtime, library, seen = plug_in(emulator()).cuda.runtime, tmp_path / "driver.so", []
    command = [*COMPILER, "-shared", "-fPIC", "-xc++", "-", "-o", library]
    subprocess.run(command, input=DRIVER, text=True, check=True)
    monkeypatch.setattr(cupy_driver, "DRIVER_LIBRARY", str(library))

    def read(name):
        return ctypes.c_int.in_dll(ctypes.CDLL(library), name).value

    runtime.getDevice = lambda: seen.append(read("started")) or 1
    runtime.setDevice = lambda gpu: seen.append(read("context_on"))
    CupyDriver()
    assert seen == [1, 11] and read("calls_with_gil") == 0


@pytest.mark.parametrize("has_watchdog", [False, True])
def test_a_watchdog_is_noticed(emulator, plug_in, has_watchdog):
    driver = emulator()
    driver.has_watchdog = has_watchdog
    plug_in(driver)
    assert CupyDriver().has_watchdog == has_watchdog
