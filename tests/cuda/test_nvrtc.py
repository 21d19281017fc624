"""NVRTC compiles each kernel for real GPUs, and the host's parameters fit what it builds."""

import re
import subprocess
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest

from gpu_mokp._engine.backends.cuda import COMPILER_OPTIONS, ENTRY_POINT, WARP, CudaDevice
from gpu_mokp._engine.backends.device import Buffer
from gpu_mokp._engine.backends.sources import Kernel, kernels_folder

ARCHITECTURES = [75, 80, 86, 89, 90, 100, 120]
CUPY_OPTIONS = ("-ftz=true", "--device-as-default-execution-space")  # it adds these to ours
HEADERS = [
    path.relative_to(kernels_folder()).as_posix()
    for path in sorted(kernels_folder().rglob("*.h"))
    if f"void run_{path.stem}(" in path.read_text("utf-8")
    and path.parent.name != "tree"  # this folder and this file are for CPUs only
    and path.name != "corners.h"
]
WARPS = {"guided/guided.h": 16, "proof/proof.h": 16}
KERNELS = [
    Kernel(header, np.dtype(width), WARPS.get(header, 1))
    for header in HEADERS
    for width in (["i8"] if header == "violation/violation.h" else ["i4", "i8"])
]
KERNELS += [Kernel("tabu/tabu.h", np.dtype(width), 16) for width in ("i4", "i8")]
KERNELS += [Kernel("proof/proof.h", np.dtype("i4"), 4)]
KERNELS += [Kernel("bounds/dive.h", np.dtype("i8"), 16)]
# A compilation takes seconds, so the builds take the architectures in turn.
BUILDS = [
    pytest.param(kernel, in_shared, each, id=f"{kernel.name}-{kernel.integer}-{turn}-sm_{each}")
    for turn, (kernel, in_shared) in enumerate(product(KERNELS, (True, False)))
    for each in [ARCHITECTURES[turn % len(ARCHITECTURES)]]
]
TIGHTEST = Kernel("guided/guided.h", np.dtype("i8"), 16)
BUILDS += [pytest.param(TIGHTEST, False, 90, id="the nearest to a spill")]


def compile_for(cupy, architecture, source):
    """The log, the PTX and the cubin. CuPy's own way to compile needs a driver."""
    nvrtc = cupy.cuda.nvrtc
    options = [*COMPILER_OPTIONS, *CUPY_OPTIONS, f"-arch=sm_{architecture}", "--ptxas-options=-v"]
    program = nvrtc.createProgram(source, "lanes.cu", [], [])
    try:
        nvrtc.compileProgram(program, [*options, "--disable-warnings"])
        cubin = nvrtc.getCUBIN(program) + b"\0"  # CuPy strips the last byte
        return nvrtc.getProgramLog(program), nvrtc.getPTX(program).decode(), cubin
    except nvrtc.NVRTCError:
        pytest.fail(nvrtc.getProgramLog(program))
    finally:
        nvrtc.destroyProgram(program)


def host_parameters(kernel):
    """What `CudaDevice` hands to its driver."""
    launches = []
    driver = SimpleNamespace(description="", multiprocessors=1)
    driver.launch = lambda *given: launches.append(given[-1])
    arguments = {
        name: 0 if dtype is None else Buffer(None, 0, dtype)
        for name, dtype in kernel.fields.items()
    }
    CudaDevice(driver).launch(kernel, arguments, 1, 0)
    return launches[0]


@pytest.mark.parametrize(("kernel", "in_shared", "architecture"), BUILDS)
def test_kernel_compiles(real_cupy, cuobjdump, tmp_path, kernel, in_shared, architecture):
    log, ptx, cubin = compile_for(real_cupy, architecture, kernel.cuda_source(in_shared))
    assert f"entry function '{ENTRY_POINT}' for 'sm_{architecture}'" in log
    assert int(re.search(r"Used (\d+) registers", log)[1]) <= 96
    assert max(map(int, re.findall(r"(\d+) bytes spill", log))) == 0, log
    # Every thread has a frame of its own, so a large one crowds a block's data out of the cache.
    assert sum(map(int, re.findall(r"(\d+) bytes stack frame", log))) < 256, log
    if kernel.name == "flips":
        assert "mul.rn.f64" in ptx and "fma." not in ptx  # NumPy rounds after each operation
    else:
        # A lane reads back what it wrote, which the read-only cache would not show. The emulator
        # has no such cache, and a careless __restrict__ can bring one in.
        assert "ld.global.nc.u8" not in ptx

    (tmp_path / "lanes.cubin").write_bytes(cubin)
    elf = subprocess.check_output([cuobjdump, "-elf", tmp_path / "lanes.cubin"], text=True)
    found = re.findall(r"Ordinal\s*: (\w+)\s+Offset\s*: \w+\s+Size\s*: (\w+)", elf)
    sizes = {int(ordinal, 16): int(size, 16) for ordinal, size in found}
    assert sizes == dict(enumerate(value.nbytes for value in host_parameters(kernel)))
    most_threads = re.search(r"EIATTR_MAX_THREADS\s+Format:\s+\w+\s+Value:\s+(\w+) ", elf)[1]
    assert int(most_threads, 16) >= kernel.warps * WARP
