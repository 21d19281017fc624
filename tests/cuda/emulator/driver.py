"""The `Driver` of an emulated GPU. It talks to device.cpp through pipes."""

import math
import os
import subprocess
import tempfile
import weakref
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import numpy as np

from gpu_mokp._engine.backends.device import Buffer
from gpu_mokp._model.errors import BackendError

from .build import BUILDS, build_device, build_module

ALLOCATE, FREE, WRITE, READ, LAUNCH = range(5)
MOST_THREADS = 640
MOST_SHARED_BYTES = 48 * 1024
_SANITIZER_OPTIONS = {
    "ASAN_OPTIONS": "detect_leaks=0:detect_stack_use_after_return=0",
    "TSAN_OPTIONS": "halt_on_error=1",
}


@dataclass(eq=False)
class Allocation:
    shape: tuple[int, ...]


class EmulatedDriver:
    description = "emulated GPU"
    has_watchdog = False

    def __init__(self, folder, build="plain", *, memory=1 << 30, multiprocessors=4, seed=1):
        self.multiprocessors = multiprocessors
        self._folder, self._build, self._free = folder, BUILDS[build], memory
        self._dropped = []
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            [*_fixed_addresses(), build_device(folder, self._build)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=os.environ | _SANITIZER_OPTIONS,
        )
        self._ask(_words(seed))

    def free_bytes(self, wanted=0):
        # Not in the finalizers, which may run in the middle of another command.
        while self._dropped:
            address, size = self._dropped.pop()
            self._ask(_words(FREE, address))
            self._free += size
        return self._free

    def allocate(self, shape, dtype):
        dtype = np.dtype(dtype)
        size = math.prod(shape) * dtype.itemsize
        if size > self.free_bytes():
            raise BackendError("the emulated GPU ran out of memory")
        self._free -= size
        address = int(self._ask(_words(ALLOCATE, size), 8).view(np.int64)[0])
        owner = Allocation(tuple(shape))
        weakref.finalize(owner, self._dropped.append, (address, size))
        return Buffer(owner, address, dtype)

    def upload(self, array):
        assert array.flags.c_contiguous, "a kernel ignores strides"
        buffer = self.allocate(array.shape, array.dtype)
        self._ask(_words(WRITE, buffer.address) + _sized(array.tobytes()))
        return buffer

    def download(self, buffer, rows):
        length, *row = buffer.owner.shape
        shape = (len(range(length)[:rows]), *row)
        size = math.prod(shape) * buffer.dtype.itemsize
        return self._ask(_words(READ, buffer.address, size), size).view(buffer.dtype).reshape(shape)

    def launch(self, source, blocks, threads, shared_bytes, parameters):
        assert blocks > 0, "CuPy would run one block"
        assert threads % 32 == 0 and 0 < threads <= MOST_THREADS
        assert 0 <= shared_bytes <= MOST_SHARED_BYTES
        assert all(value.size == 1 for value in parameters), "CuPy passes only these by value"
        module = os.fsencode(build_module(self._folder, self._build, source))
        packed = b"".join(value.tobytes() for value in parameters)
        self._ask(
            _words(LAUNCH, blocks, threads, shared_bytes) + _sized(module) + _sized(packed), 8
        )

    def close(self):
        self._process.kill()
        self._process.wait()
        for stream in (self._process.stdin, self._process.stdout, self._log):
            with suppress(BrokenPipeError):
                stream.close()

    def _ask(self, command, reply_bytes=0):
        reply = np.empty(reply_bytes, np.uint8)
        with suppress(BrokenPipeError):
            self._process.stdin.write(command)
            if not reply_bytes:
                return reply
            self._process.stdin.flush()
            if self._process.stdout.readinto(reply) == reply_bytes:
                return reply
        status = self._process.wait()
        self._log.seek(0)
        raise BackendError(f"the emulated GPU ended with {status}: {self._log.read().decode()}")


def _words(*values):
    return np.array(values, np.int64).tobytes()


def _sized(data):
    return _words(len(data)) + data


@cache
def _fixed_addresses():
    """Older sanitizers cannot start under the wide address randomisation of newer Linux."""
    prefix = ["setarch", os.uname().machine, "-R"]
    with suppress(OSError, subprocess.CalledProcessError):
        subprocess.run([*prefix, "true"], check=True, capture_output=True)
        return prefix
    return []
