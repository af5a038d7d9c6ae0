"""A worker process, as its supervisor sees it. No call here can be held up by a worker that hangs."""

from __future__ import annotations

import contextlib
import os
import signal
import subprocess
import sys
import threading
from multiprocessing.connection import Pipe
from queue import Empty, SimpleQueue
from typing import Any

from idnp.threads import ONE_THREAD

# A fresh interpreter, since a fork would copy the caller's threads and locks. Unlike `multiprocessing`, this
# needs no third process to track resources, and does not import the caller's main module again.
_PROGRAM = "import sys; sys.path[:] = sys.argv[2:]; from idnp.workers.serving import serve; serve(int(sys.argv[1]))"
_CLOSE = object()


class WorkerProcess:
    """Starts the process. It has a session of its own, so that Ctrl-C reaches the caller alone, which then ends it."""

    def __init__(self) -> None:
        self._socket, theirs = Pipe()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-c", _PROGRAM, str(theirs.fileno()), *sys.path],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env=ONE_THREAD | dict(os.environ),
                start_new_session=True,
            )
        self.pid = self._process.pid
        self.has_spoken = False
        self._inbox: SimpleQueue[Any] = SimpleQueue()
        self._outbox: SimpleQueue[Any] = SimpleQueue()
        self._threads = [threading.Thread(target=target, daemon=True) for target in (self._read, self._write)]
        for thread in self._threads:
            thread.start()

    def send(self, message: Any) -> None:
        """Queue a message for the worker."""
        self._outbox.put(message)

    def receive(self, timeout: float) -> Any:
        """The worker's next message, or None if there is none within `timeout` seconds."""
        with contextlib.suppress(Empty):
            return self._inbox.get(timeout=timeout)
        return None

    def death(self) -> str:
        """How the process ended, or an empty string while it lives."""
        code = self._process.poll()
        if code is None:
            return ""
        return f"exited with status {code}" if code >= 0 else f"was ended by signal {-code} ({signal.strsignal(-code)})"

    def kill(self) -> None:
        """End the process and any that it started, such as a compiler."""
        if self._process.returncode is None:  # once it is reaped, its id may be another process's
            os.killpg(self.pid, signal.SIGKILL)
        self._process.wait()
        self._outbox.put(_CLOSE)
        for thread in self._threads:
            thread.join(timeout=1)
        self._socket.close()

    def _read(self) -> None:
        with contextlib.suppress(EOFError, OSError):
            while True:
                self._inbox.put(self._socket.recv())
                self.has_spoken = True

    def _write(self) -> None:
        with contextlib.suppress(OSError):
            while (message := self._outbox.get()) is not _CLOSE:
                self._socket.send(message)
