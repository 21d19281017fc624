"""Keeps Dask from using the terminal and the cores for things that nobody looks at."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

# These feed the dashboard, which a local cluster lacks, and take time from its lanes.
NO_MONITORING = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
}
_LOGGERS = ("distributed", "distributed.client", "distributed.gc", "tornado.application")


@contextmanager
def dask_silenced() -> Iterator[None]:
    """Dask logs a traceback for every broken connection; what matters is raised as an error.

    Import `distributed` first, because that sets the levels of its loggers.
    """
    with ExitStack() as stack:
        for logger in map(logging.getLogger, _LOGGERS):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", module="distributed")
        yield
