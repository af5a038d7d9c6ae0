"""A campaign in local processes.

The standard library's pools fail every task when one process dies, or wait for ever. Here a process that dies or hangs
is replaced, and only its own query is planned again.
"""

from __future__ import annotations

import logging
import math
import multiprocessing
import pickle
import signal
import time
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, wait

from idnp.campaign.work import ATTEMPTS, Campaign, Worker
from idnp.result import Plan

GRACE = 30.0  # s past a query's timeout, after which its process counts as hung
WARM_UP = 1800.0  # s: likewise for loading the planner, which many processes may have to compile at once
_log = logging.getLogger(__name__)


class _Lost(Exception):
    """A process will never answer."""


def run_in_processes(campaign: Campaign, indices: Sequence[int], jobs: int) -> Iterator[tuple[int, Plan]]:
    """One plan for each of the queries at `indices`, as they finish. Call it from the main thread."""
    pool = _Pool(campaign, indices, jobs)
    try:
        pool.fill()
        while pool.busy:
            answers = pool.collect()
            pool.fill()  # first, so that no process waits while the caller writes files
            yield from answers
    finally:
        for process in (*pool.busy, *pool.idle):
            process.end()


class _Pool:
    def __init__(self, campaign: Campaign, indices: Sequence[int], jobs: int) -> None:
        self.busy: dict[_Process, int] = {}
        self.idle: list[_Process] = []
        self._campaign, self._packed, self._jobs = campaign, pickle.dumps(campaign), jobs
        self._waiting = deque(indices)
        self._losses: Counter[int] = Counter()

    def fill(self) -> None:
        """Hand out waiting queries. New processes all start before any is sent its work, so they load together."""
        wanted = min(self._jobs - len(self.busy), len(self._waiting))
        while len(self.idle) < wanted:
            self.idle.append(_Process(self._campaign.timeout + GRACE))
        for _ in range(wanted):
            process, index = self.idle.pop(), self._waiting.popleft()
            self.busy[process] = index
            process.ask(self._packed, index)

    def collect(self) -> list[tuple[int, Plan]]:
        """The answers that arrive within a second."""
        wait([process.connection for process in self.busy], timeout=1.0)
        answers = []
        for process, index in list(self.busy.items()):
            try:
                plan = process.answer()
            except _Lost as loss:
                del self.busy[process]
                plan = self._after_loss(index, loss)
            else:
                if plan is not None:
                    del self.busy[process]
                    self.idle.append(process)
            if plan is not None:
                answers.append((index, plan))
        return answers

    def _after_loss(self, index: int, loss: _Lost) -> Plan | None:
        self._losses[index] += 1
        if self._losses[index] >= ATTEMPTS:
            return self._campaign.failure(f"{ATTEMPTS} workers were lost on this query; the last one {loss}")
        _log.warning("the worker on %s %s; the query is planned again", self._campaign.queries[index].name, loss)
        self._waiting.appendleft(index)
        return None


class _Process:
    def __init__(self, patience: float) -> None:
        context = multiprocessing.get_context("spawn")
        self.connection, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs,), daemon=True)
        with _ignoring_ctrl_c():
            self._process.start()
        theirs.close()
        self._patience, self._deadline, self._briefed = patience, math.inf, False

    def ask(self, campaign: bytes, index: int) -> None:
        self._deadline = time.monotonic() + WARM_UP
        with suppress(OSError):  # a process that has died shows in `answer`
            if not self._briefed:
                self.connection.send_bytes(campaign)
                self._briefed = True
            self.connection.send(index)

    def answer(self) -> Plan | None:
        """The plan, if it has come. Raises `_Lost`, after ending the process, if it never will."""
        try:
            while self.connection.poll():
                if isinstance(message := self.connection.recv(), Plan):
                    return message
                self._deadline = time.monotonic() + self._patience
        except (EOFError, OSError) as error:
            self._process.join(1.0)
            self.end()
            raise _Lost(f"ended with the exit code {self._process.exitcode}") from error
        if time.monotonic() > self._deadline:
            self.end()
            raise _Lost("hung")
        return None

    def end(self) -> None:
        self._process.kill()
        self._process.join()
        self.connection.close()


@contextmanager
def _ignoring_ctrl_c() -> Iterator[None]:
    """Ctrl-C is the parent's to answer. A process started in here ignores it from its first instant."""
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _serve(connection: Connection) -> None:
    with suppress(EOFError, ConnectionError):
        worker = Worker(connection.recv())
        while True:
            connection.send(worker.answer(connection.recv(), on_warm=lambda: connection.send("warm")))
