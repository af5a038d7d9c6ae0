"""Work that is shared with a second thread, where the user allows one.

Kernels release Python's lock, so this pays for work that is mostly kernels and takes milliseconds. For less, such as
the rows of one step of an optimiser, it takes as long to wake the thread.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

THREADS = (1, 2)
_threads = ContextVar("threads", default=1)


@contextmanager
def on_threads(count: int) -> Iterator[None]:
    """Inside, `shared_map` uses so many."""
    token = _threads.set(count)
    try:
        yield
    finally:
        _threads.reset(token)


def shared_map(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """The result for each item. No thread outlives the call.

    The work must change nothing that it reads, so that the results are the same on any number of threads. It must not
    use CasADi, which is not thread-safe.
    """
    if _threads.get() == 1:
        return list(map(work, items))
    half = len(items) // 2
    with ThreadPoolExecutor(1, "idnp") as helper:
        later = helper.submit(copy_context().run, lambda: list(map(work, items[half:])))
        return [*map(work, items[:half]), *later.result()]
