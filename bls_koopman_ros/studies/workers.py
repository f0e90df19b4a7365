"""Processes that share a study's trials."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing import active_children

from ..learning.fit.edmd import WORKERS
from ..progress import silence


@contextmanager
def workers() -> Iterator[ProcessPoolExecutor]:
    """Give a pool that an error or Ctrl-C ends at once. Left alone, it would first finish minutes of queued trials."""
    with ProcessPoolExecutor(WORKERS, initializer=silence) as pool:
        try:
            yield pool
        except BaseException:
            for worker in active_children():
                worker.kill()
            raise
