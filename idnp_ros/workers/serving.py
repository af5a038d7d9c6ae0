"""The main loop of a worker process."""

from __future__ import annotations

import os
import pickle
import threading
from collections.abc import Callable
from functools import lru_cache
from multiprocessing.connection import Connection
from queue import SimpleQueue
from typing import Any

from idnp_ros.refusal import refusal_for
from idnp_ros.workers.jobs import Answer, Job, Stage

_WARM_ROBOTS = 4  # payloads and thrusters make variants, between which a mission goes back and forth


def serve(descriptor: int) -> None:
    """Do the jobs that arrive on a socket, until its other end closes."""
    node = Connection(descriptor)
    jobs: SimpleQueue[tuple[Job, threading.Event]] = SimpleQueue()
    threading.Thread(target=_listen, args=(node, jobs), daemon=True).start()

    @lru_cache(maxsize=_WARM_ROBOTS)
    def warm(robot: bytes) -> Any:
        node.send(Stage.WARMING_UP)
        from idnp_ros.workers.workshop import Workshop  # brings in Numba, which takes a while

        return Workshop(pickle.loads(robot))

    while True:
        node.send(Answer(_answer(*jobs.get(), warm, node.send)))


def _listen(node: Connection, jobs: SimpleQueue[tuple[Job, threading.Event]]) -> None:
    cancel = threading.Event()
    try:
        while True:
            if isinstance(message := node.recv(), Job):
                cancel = threading.Event()
                jobs.put((message, cancel))
            else:
                cancel.set()
    finally:
        os._exit(0)  # at once, even in mid-job: a worker never outlives its node


def _answer(job: Job, cancel: threading.Event, warm: Callable[[bytes], Any], say: Callable[[Any], None]) -> Any:
    try:
        workshop = warm(job.robot)
        if job.task is None:
            return None
        say(Stage.WORKING)
        return workshop.do(job.task, cancel, say)
    except Exception as error:
        return refusal_for(error)
