"""Reads the selections out of any saved default search, for a run that cannot use the rest."""

from collections.abc import Iterator, Mapping

import numpy as np

from gpu_mokp._engine.archive import Archive
from gpu_mokp._engine.presolve.substitution import Substitution
from gpu_mokp._engine.searches.guided.anchors import RECORD_BYTES, deltas_of
from gpu_mokp._engine.snapshots import section
from gpu_mokp._model.problem import Array, Bytes


def saved_selections(snapshot: Mapping[str, Array], n_items: int) -> Iterator[Bytes]:
    """Packed and feasible, in the problem's own items."""
    anchors = section("anchor_", snapshot) or section("guided_anchor_", snapshot)
    postsolve = Substitution.identity(n_items)  # before version 4 there was no presolve
    if (sources := snapshot.get("item_sources")) is not None:
        postsolve = Substitution(sources, snapshot["item_ones"], int(sources.max()) + 1)

    def decode(records: Bytes) -> Bytes:
        bases, members = anchors["selections"], anchors.get("cores", anchors.get("members"))
        assert members is not None
        numbers = anchors.get("numbers", np.arange(len(bases)))  # version 1 kept all anchors
        ends = anchors.get("ends", members[:, :0])  # versions 2 and 3 had moves of several items
        return deltas_of(records, numbers, bases, members, ends).packed()

    archive = Archive(snapshot["archive_points"].shape[1], RECORD_BYTES, 1)
    archive.restore(snapshot)
    if len(records := snapshot["archive_records"]):
        yield postsolve.expanded(archive.selections(records, decode))
    if "pool_is_doubted" in snapshot:  # version 2 archived an anchor only at its first visit
        yield anchors["selections"][(anchors["slacks"] >= 0).all(axis=1)]
