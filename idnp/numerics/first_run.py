"""The first run on a machine: say what is being compiled, and share that work with a second process."""

from __future__ import annotations

import logging
import os
import pickle
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from subprocess import DEVNULL, PIPE, Popen
from typing import IO, cast

from idnp.numerics.cache import cache_folder, claimed
from idnp.numerics.jit import before_compiling
from idnp.threads import ONE_THREAD

Parts = dict[str, Callable[[], object]]
"""Calls that make kernels compile, each by a name for the user. None needs another to have run."""

_HELPER = "import sys; sys.path[:] = sys.argv[1:]; from idnp.numerics.first_run import assist; assist()"
_log = logging.getLogger(__name__)


def run_compiling(parts: Parts, make_parts: Callable[[], Parts]) -> None:
    """Run the parts. Once one needs the compiler, a helper makes them too, and runs them from the other end.

    The two meet in the disk's cache, and nothing depends on the helper. `make_parts` must be fit to pickle.
    """
    began = time.monotonic()
    compiled = set[str]()

    def announce() -> None:
        if not compiled:
            _log.info("the planner is compiled once, which takes a while, and then kept in %s", cache_folder())
            stack.enter_context(_helper(make_parts))
        if name not in compiled:
            _log.info("compiling %s", name)
            compiled.add(name)

    with ExitStack() as stack, before_compiling(announce):
        for name in parts:
            parts[name]()
    if compiled:
        _log.info("compiled in %.0f s", time.monotonic() - began)


def assist() -> None:
    """The helper's program. It reads `make_parts` from standard input."""
    make_parts = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_the_parent, daemon=True).start()
    for part in reversed(make_parts().values()):
        part()


def _end_with_the_parent() -> None:
    os.read(sys.stdin.fileno(), 1)  # which returns when the pipe closes, however the parent ends
    os._exit(0)


@contextmanager
def _helper(make_parts: Callable[[], Parts]) -> Iterator[None]:
    """Run `assist` meanwhile, if there is a core for it and a cache to share, and no other process has a helper."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    is_python = Path(sys.executable or "").name.startswith("python")  # and not a program that embeds it
    with claimed("helper", patience=0.0) as is_first, ExitStack() as stack:
        if is_first and is_python and cores > 1:
            with suppress(OSError):
                command = [sys.executable, "-c", _HELPER, *sys.path]
                environment = ONE_THREAD | dict(os.environ)
                helper = Popen(command, bufsize=0, stdin=PIPE, stdout=DEVNULL, stderr=DEVNULL, env=environment)
                stack.enter_context(helper)
                stack.callback(helper.kill)
                pickle.dump(make_parts, cast(IO[bytes], helper.stdin))
        yield
