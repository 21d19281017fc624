"""Runs on Dask: reaching a cluster, and sharing a search's lanes among its workers."""

from gpu_mokp._engine.cluster.connection import connect

__all__ = ["connect"]
