"""Runs the installed AVX-512 library in Bochs, and compares whole runs with NumPy's.

The emulated CPU sees this process's own memory, at the same addresses. It says nothing of speed.
Needs Linux on x86-64 with AVX2, and the extra `wheels`.
"""

import ctypes
import os
from pathlib import Path
from typing import Any

import bochscpu
import bochscpu.memory
import click
import numpy as np
from kernel_runs import launches_going_to, outcome, small_runs
from reporting import Table

from gpu_mokp._engine.backends import libraries
from gpu_mokp._engine.backends.device import Arguments, Buffer, pack_arguments
from gpu_mokp._engine.backends.sources import Kernel

PAGE, GIB = 4096, 1 << 30
PRESENT_WRITABLE, HUGE_PAGE = 3, 128


def pages(count: int) -> np.ndarray:
    raw = np.zeros((count + 1) * PAGE, np.uint8)
    return raw[-raw.ctypes.data % PAGE :][: count * PAGE]


def address_of(function: Any) -> Any:
    return ctypes.cast(function, ctypes.c_void_p).value


class Bochs:
    def __init__(self) -> None:
        self.library = ctypes.CDLL(str(Path(libraries.__file__).with_name("_lanes_avx512.so")))
        self.narrower = libraries.load_libraries()["avx2"]
        self.tables, self.stack, self.halt = pages(513).view(np.uint64), pages(64), pages(1)
        self.halt[:] = 0xF4  # a kernel returns to this instruction, HLT
        self.starts = [self.tables.ctypes.data]  # of each physical GiB, in this process
        self.session, self.hook = bochscpu.Session(), bochscpu.Hook()
        self.session.missing_page_handler = lambda physical: bochscpu.memory.page_insert(
            physical & -PAGE, self.starts[physical // GIB] + (physical % GIB & -PAGE)
        )
        self.faults, self.launched = [], set()
        self.hook.hlt = lambda *_: self.session.stop()
        self.hook.exception = lambda _, cpu, *fault: (
            self.faults.append(fault),
            self.session.stop(),
        )

    def map_around(self, address: int) -> None:
        for gib in range(max(address // GIB - 1, 0), address // GIB + 2):
            table = 1 + gib // 512
            self.tables[gib // 512] = table * PAGE | PRESENT_WRITABLE
            if not self.tables[entry := table * 512 + gib % 512]:
                self.tables[entry] = len(self.starts) * GIB | PRESENT_WRITABLE | HUGE_PAGE
                self.starts.append(gib * GIB)

    def __call__(
        self, kernel: Kernel, arguments: Arguments, n_lanes: int, scratch_bytes: int
    ) -> None:
        packed = np.frombuffer(pack_arguments(kernel, arguments), np.int64).copy()
        next_lane, scratch = np.zeros(1, np.int64), pages(scratch_bytes // PAGE + 1)
        words = packed.ctypes.data, next_lane.ctypes.data, n_lanes, scratch.ctypes.data
        if not hasattr(self.library, kernel.symbol):
            getattr(self.narrower, kernel.symbol)(*map(ctypes.c_int64, words))
            return
        start = address_of(getattr(self.library, kernel.symbol))
        own = [each.ctypes.data for each in (packed, next_lane, scratch, self.stack, self.halt)]
        given = [each.address for each in arguments.values() if isinstance(each, Buffer)]
        for address in (start, address_of(ctypes.memset), *own, *given):
            self.map_around(address)
        state = bochscpu.State()  # 64-bit mode, with paging and every vector register
        state.cr0, state.cr3, state.cr4, state.efer = 0x80000033, 0, 0x40620, 0x500
        state.xcr0, state.mxcsr, state.mxcsr_mask, state.rflags = 0xE7, 0x1F80, 0xFFFF, 2
        for name in ("cs", "ds", "es", "ss", "fs", "gs"):
            segment = bochscpu.Segment()
            segment.present, segment.base, segment.limit = True, 0, 0xFFFFFFFF
            segment.selector, segment.attr = (8, 0x229B) if name == "cs" else (16, 0xC93)
            setattr(state, name, segment)
        self.stack.view(np.uint64)[-1] = self.halt.ctypes.data
        state.rip, state.rsp = start, self.stack.ctypes.data + len(self.stack) - 8
        state.rdi, state.rsi, state.rdx, state.rcx = words
        self.session.cpu.state = state
        self.session.run([self.hook])
        if self.faults or next_lane[0] <= n_lanes:
            raise RuntimeError(
                f"{kernel.symbol}: {self.faults} at {self.session.cpu.rip - start:#x}"
            )
        self.launched.add(kernel.symbol)


@click.command(help=__doc__)
def main() -> None:
    bochs, table, is_wrong = Bochs(), Table("Run", "Against NumPy"), False
    for name, run in small_runs().items():
        with launches_going_to(bochs):
            found = outcome(run, "cpu")
        matches = found == outcome(run, "numpy")
        table.row(name, "the same" if matches else "DIFFERENT")
        is_wrong |= not matches
    click.echo(f"\nIn AVX-512 ran: {', '.join(sorted(bochs.launched))}")
    os._exit(is_wrong)  # Bochs's bindings crash when Python unloads them


if __name__ == "__main__":
    main()
