"""The part of CuPy's interface that the package uses, on an emulated GPU."""

from functools import cached_property
from types import SimpleNamespace

import numpy as np

from gpu_mokp._engine.backends.cuda import ENTRY_POINT
from gpu_mokp._engine.backends.device import Buffer
from gpu_mokp._model.errors import BackendError

ILLEGAL_ADDRESS = "cudaErrorIllegalAddress: an illegal memory access was encountered"


class DeviceArray:
    """Holds a NumPy array until its address is taken. Like CuPy's, NumPy cannot read it."""

    __cuda_array_interface__ = None

    def __init__(self, driver, values):
        self._driver, self._values = driver, np.asarray(values)
        self.shape, self.dtype, self.ndim = values.shape, values.dtype, values.ndim
        self.size = values.size

    @cached_property
    def _buffer(self) -> Buffer:
        return _on_device(self._driver.upload, self._values)

    @property
    def data(self):
        return SimpleNamespace(ptr=self._buffer.address)

    def get(self):
        if "_buffer" in vars(self):
            return _on_device(self._driver.download, self._buffer, None)
        return self._values

    def __array__(self, dtype=None, copy=None):
        raise TypeError("Implicit conversion to a NumPy array is not allowed")

    def __len__(self):
        return self.shape[0]

    def __getitem__(self, index):
        return DeviceArray(self._driver, self.get()[index])

    def __eq__(self, number):
        return DeviceArray(self._driver, self.get() == number)

    def __or__(self, other):
        return DeviceArray(self._driver, self.get() | other.get())

    def all(self):
        return self.get().all()

    def view(self, dtype):
        return DeviceArray(self._driver, self.get().view(dtype))


def _on_device(call, *arguments):
    try:
        return call(*arguments)
    except BackendError as error:
        if "out of memory" in str(error):
            raise MemoryError from error
        raise RuntimeError(ILLEGAL_ADDRESS) from error


def emulated_cupy(driver):
    def asarray(values, dtype=None):
        values = values.get() if isinstance(values, DeviceArray) else values
        return DeviceArray(driver, np.array(values, dtype))

    def empty(shape, dtype):
        array = DeviceArray(driver, np.empty(shape, dtype))
        array._buffer = _on_device(driver.allocate, shape, dtype)
        return array

    def like(function):
        return lambda array, *rest, **named: DeviceArray(
            driver, function(array.get(), *rest, **named)
        )

    def raw_module(*, code, options):
        def kernel(grid, block, arguments, *, shared_mem):
            assert len(grid) == len(block) == 1 and isinstance(arguments, tuple)
            _on_device(driver.launch, code, grid[0], block[0], shared_mem, arguments)

        return SimpleNamespace(get_function={ENTRY_POINT: kernel}.__getitem__)

    properties = {"name": driver.description.encode(), "major": 8, "minor": 0}
    properties["multiProcessorCount"] = driver.multiprocessors
    runtime = SimpleNamespace(
        getDevice=lambda: 0,
        setDevice=lambda device: None,
        getDeviceProperties=lambda device: properties,
        cudaDevAttrKernelExecTimeout=17,
        deviceGetAttribute=lambda attribute, device: {17: driver.has_watchdog}[attribute],
        memGetInfo=lambda: (_on_device(driver.free_bytes), None),
    )
    pool = SimpleNamespace(free_all_blocks=lambda: None, get_limit=lambda: 0)
    stream = SimpleNamespace(synchronize=lambda: None)
    return SimpleNamespace(
        ndarray=DeviceArray,
        asarray=asarray,
        empty=empty,
        ascontiguousarray=like(np.ascontiguousarray),
        broadcast_to=like(np.broadcast_to),
        isfinite=like(np.isfinite),
        count_nonzero=lambda array: np.count_nonzero(array.get()),
        RawModule=raw_module,
        get_default_memory_pool=lambda: pool,
        cuda=SimpleNamespace(runtime=runtime, get_current_stream=lambda: stream),
    )
