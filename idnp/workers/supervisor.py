"""Keeps one worker process alive and warm, and gives it one job at a time."""

from __future__ import annotations

import logging
import pickle
import threading
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field
from functools import lru_cache
from queue import Empty, SimpleQueue
from typing import Any

from idnp.errors import IdnpError, Interrupted, Status
from idnp.model.robot import Robot
from idnp.result import Progress
from idnp.workers.jobs import CANCEL, Answer, Job, Task, WorkerDied, WorkerHung, WorkerState
from idnp.workers.process import WorkerProcess

_BUSY_POLL = 0.02
_IDLE_POLL = 0.1  # s between looks at the process
_RETRY_PAUSE = 2.0  # s after a warm-up that failed, so that a broken installation does not keep a core busy

OnProgress = Callable[[Progress], None]
WARMING_UP = Progress(0, WorkerState.WARMING_UP.value, 0, None)
_pickled = lru_cache(maxsize=16)(pickle.dumps)  # once a robot: what it caches later would change its bytes


@dataclass(frozen=True)
class Patience:
    """Seconds that a worker may take to warm up, and that it may overrun a deadline or a cancel."""

    warm_up: float
    overrun: float


@dataclass(frozen=True)
class _Order:
    robot: Robot
    task: Task | None
    ended: Future[Any] = field(default_factory=Future)
    on_progress: OnProgress = lambda _: None
    answer: Future[Any] = field(default_factory=Future)


class Supervisor:
    """`report` is told of each worker that is lost, and `on_warm` of each robot that `keep_warm` has made ready."""

    def __init__(
        self,
        patience: Callable[[], Patience],
        report: Callable[[str], None] = lambda _: None,
        on_warm: Callable[[Robot], None] = lambda _: None,
    ) -> None:
        self._patience = patience
        self._report = report
        self._on_warm = on_warm
        self.state = WorkerState.DOWN
        self.losses = 0
        self._process: WorkerProcess | None = None
        self._wanted: Robot | None = None
        self._warm: Robot | None = None
        self._orders: SimpleQueue[_Order] = SimpleQueue()
        self._next_warm_up = 0.0
        self._closing = False
        self._thread = threading.Thread(target=self._supervise, daemon=True)
        self._thread.start()

    @property
    def pid(self) -> int | None:
        """That of the present worker."""
        process = self._process
        return process.pid if process else None

    @property
    def ready(self) -> bool:
        """Whether a task for the robot of `keep_warm` needs no warm-up."""
        return self._warm is not None and self._warm is self._wanted

    def keep_warm(self, robot: Robot) -> None:
        """Have this worker, and any replacement, get ready for a robot without waiting for a task."""
        self._wanted = robot

    def run(
        self,
        robot: Robot,
        task: Task | None,
        ended: Future[Any],
        on_progress: OnProgress = lambda _: None,
    ) -> Any:
        """Wait for the answer to a task, or with none for the warm-up.

        Raises `Interrupted` as soon as `ended` is done, `WorkerDied`, `WorkerHung`, and the task's errors.
        """
        order = _Order(robot, task, ended, on_progress)
        if self.state in (WorkerState.DOWN, WorkerState.WARMING_UP):
            on_progress(WARMING_UP)
        self._orders.put(order)
        wait([order.answer, ended], return_when=FIRST_COMPLETED)
        if ended.done():
            raise Interrupted("the task was ended", Status.CANCELLED)
        if isinstance(answer := order.answer.result(), IdnpError):
            raise answer
        return answer

    def close(self) -> None:
        """End the worker. Callers of `run` wait on until their `ended` is done."""
        self._closing = True
        self._thread.join()

    def _supervise(self) -> None:
        while not self._closing:
            self._warm_up_if_due()
            try:
                order = self._orders.get(timeout=_IDLE_POLL)
            except Empty:
                order = None
            if self._process and (death := self._process.death()):
                self._lose(WorkerDied(f"the idle worker {death}"))
            if order and not order.ended.done():
                order.answer.set_result(self._attend(order))
        if self._process:
            self._process.kill()

    def _warm_up_if_due(self) -> None:
        robot = self._wanted
        if robot is None or robot is self._warm or time.monotonic() < self._next_warm_up:
            return
        losses = self.losses
        if error := self._attend(_Order(robot, None)):
            self._next_warm_up = time.monotonic() + _RETRY_PAUSE
            if self.losses == losses and not self._closing:  # a loss has been reported
                self._report(f"the warm-up failed: {error}")
        else:
            self._warm = robot
            self._on_warm(robot)

    def _attend(self, order: _Order) -> Any:
        """The answer to an order. Nothing may end this thread, or every later goal would wait for ever."""
        try:
            self._process = self._process or WorkerProcess()
            return self._converse(self._process, order)
        except Exception as error:
            return self._lose(IdnpError(f"the worker could not be run: {error!r}", Status.INTERNAL_ERROR))

    def _converse(self, process: WorkerProcess, order: _Order) -> Any:
        process.send(Job(_pickled(order.robot), order.task))
        if not process.has_spoken:
            self.state = WorkerState.WARMING_UP
        limit = self._limit(order)
        cancelled = False
        while not self._closing:
            message = process.receive(_BUSY_POLL)
            if isinstance(message, Answer):
                self.state = WorkerState.IDLE
                return message.value
            if isinstance(message, logging.LogRecord):
                logging.getLogger(message.name).log(message.levelno, message.getMessage())
            if isinstance(message, WorkerState):
                self.state = message
                limit = self._limit(order)
            if isinstance(message, Progress) or message is WorkerState.WARMING_UP:
                order.on_progress(message if isinstance(message, Progress) else WARMING_UP)
            # A warm-up goes on after a cancel: the next goal needs it too.
            if order.ended.done() and self.state is WorkerState.WORKING and not cancelled:
                process.send(CANCEL)
                limit = min(limit, time.monotonic() + self._patience().overrun)
                cancelled = True
            if message is None and (loss := self._loss(process, limit)):
                return loss
        return Interrupted("the worker is shutting down", Status.CANCELLED)

    def _limit(self, order: _Order) -> float:
        """When the present state counts as hung."""
        patience = self._patience()
        if self.state is WorkerState.WARMING_UP:
            return time.monotonic() + patience.warm_up
        timeout = order.task.timeout if order.task and self.state is WorkerState.WORKING else 0.0
        return time.monotonic() + timeout + patience.overrun

    def _loss(self, process: WorkerProcess, limit: float) -> IdnpError | None:
        if death := process.death():
            return self._lose(WorkerDied(f"the worker {death}"))
        if time.monotonic() > limit:
            late = "its warm-up" if self.state is WorkerState.WARMING_UP else "its deadline"
            return self._lose(WorkerHung(f"the worker hung: it overran {late}, and was killed"))
        return None

    def _lose(self, error: IdnpError) -> IdnpError:
        if self._process:
            self._process.kill()
        self._process = None
        self._warm = None
        self.state = WorkerState.DOWN
        self.losses += 1
        self._report(f"{error}; starting another")
        return error
