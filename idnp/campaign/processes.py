"""A campaign in local processes. One that dies or hangs is replaced, and only its own task is done again."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from queue import SimpleQueue

from idnp.campaign.work import ATTEMPTS, Answer_co, Work
from idnp.errors import IdnpError
from idnp.workers import Patience, Supervisor, WorkerDied, WorkerHung

GRACE = 30.0  # s past a query's timeout, after which its process counts as hung
WARM_UP = 1800.0  # s: likewise for loading the planner, which many processes may have to compile at once
_log = logging.getLogger(__name__)


def run_in_processes(campaign: Work[Answer_co], indices: Sequence[int], jobs: int) -> Iterator[tuple[int, Answer_co]]:
    """One answer for each of the tasks at `indices`, as they finish."""
    supervisors = [Supervisor(lambda: Patience(WARM_UP, GRACE)) for _ in indices[:jobs]]
    idle: SimpleQueue[Supervisor] = SimpleQueue()
    ended: Future[None] = Future()
    for supervisor in supervisors:
        idle.put(supervisor)

    def answer(index: int) -> tuple[int, Answer_co]:
        supervisor = idle.get()
        try:
            return index, _answer(campaign, index, supervisor, ended)
        finally:
            idle.put(supervisor)

    threads = ThreadPoolExecutor(len(supervisors))
    try:
        yield from (future.result() for future in as_completed(threads.submit(answer, index) for index in indices))
    finally:
        ended.set_result(None)
        threads.shutdown(cancel_futures=True)
        for supervisor in supervisors:
            supervisor.close()


def _answer(
    campaign: Work[Answer_co], index: int, supervisor: Supervisor, ended: Future[None], attempt: int = 1
) -> Answer_co:
    try:
        answer: Answer_co = supervisor.run(campaign.robot, campaign.task(index), ended)
    except (WorkerDied, WorkerHung) as loss:
        if attempt == ATTEMPTS:
            return campaign.failure(f"{ATTEMPTS} workers were lost on this query; the last time, {loss}")
        _log.warning("on %s, %s; it is done again", campaign.name(index), loss)
        return _answer(campaign, index, supervisor, ended, attempt + 1)
    except IdnpError as error:
        return campaign.failure(str(error))
    return answer
