"""The host reads constants and scratch sizes from a header as a compiler would."""

import numpy as np
import pytest

from gpu_mokp._engine.backends.sources import Kernel, constants

SOURCE = """
#include "team/common.h"
constexpr i64 FAR = 1ll << 40, HALF = smaller(BLOCK, 99) / 2;  // constexpr int HALF = 0;
constexpr u32 MASK = 0xffu;
constexpr int PER_THREAD = BLOCK / THREADS;
enum Step { FIRST, SECOND, LEAP = HALF + 1, LAST, };
void run() {
    T* a = scratch.take<T>(i64(args.n) * (HALF / 5)) + 1;
    // scratch.take<T>(1000);
    u8* b = scratch.take_near<u8>(larger(core.m, WARPS));
}
"""


@pytest.fixture
def header(tmp_path):
    (tmp_path / "some.h").write_text(SOURCE)
    return (tmp_path / "some.h").as_posix()


def test_constants(header):
    names = "FAR", "HALF", "MASK", "SECOND", "LAST"
    assert constants(header, *names) == (2**40, 32, 255, 1, 34)
    with pytest.raises(KeyError, match="PER_THREAD"):
        constants(header, "PER_THREAD")


@pytest.mark.parametrize(("width", "m", "size"), [("i4", 0, 192 + 64), ("i8", 65, 384 + 128)])
def test_scratch_bytes(header, width, m, size):
    assert Kernel(header, np.dtype(width)).scratch_bytes(header, n=7, m=m) == size
