"""Buffers in which each lane leaves any number of rows, up to its slots."""

import numpy as np

from gpu_mokp._engine.backends.device import Arguments, Device
from gpu_mokp._engine.backends.rows import Found
from gpu_mokp._engine.backends.sources import Kernel
from gpu_mokp._model.problem import Array


class Output:
    """The kernel's `n_<name>`, a count for each lane, and its `<name>_<column>` for each column.

    A column is (slots, lanes, *its shape), so that only the used slots are copied back.
    """

    def __init__(
        self,
        device: Device,
        kernel: Kernel,
        name: str,
        slots: int,
        n_lanes: int,
        **columns: tuple[int, ...],
    ) -> None:
        shapes: dict[str, tuple[int, ...]] = {f"n_{name}": (n_lanes,)}
        shapes |= {f"{name}_{column}": (slots, n_lanes, *row) for column, row in columns.items()}
        self._device = device
        self._buffers = [
            device.allocate(shapes[each], np.dtype(kernel.fields[each])) for each in shapes
        ]
        self.arguments: Arguments = dict(zip(shapes, self._buffers, strict=True))

    def collect(self) -> list[Array]:
        """Each row's lane, then the columns."""
        counted, *columns = self._buffers
        counts = self._device.download(counted)
        used = int(counts.max())
        places = np.flatnonzero(np.arange(used, dtype=counts.dtype)[:, None] < counts)
        lane = places % len(counts)
        copies = (self._device.download(column, max(1, used)) for column in columns)
        return [lane, *(rows.reshape(-1, *rows.shape[2:]).take(places, 0) for rows in copies)]


class FoundOutput(Output):
    """The points that lanes find."""

    def __init__(
        self, device: Device, kernel: Kernel, slots: int, n_lanes: int, o: int, record_bytes: int
    ) -> None:
        words = record_bytes // np.dtype(kernel.fields["found_records"]).itemsize
        super().__init__(
            device, kernel, "found", slots, n_lanes, stamps=(), points=(o,), records=(words,)
        )
        self.arguments |= {"n_lanes": n_lanes, "slots": slots}

    @staticmethod
    def slot_bytes(o: int, record_bytes: int) -> int:
        return 8 + 8 * o + record_bytes

    def found(self) -> Found:
        lanes, stamps, points, records = self.collect()
        return Found(lanes, stamps, points.astype(np.int64), records.view(np.uint8))
