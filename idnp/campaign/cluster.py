"""A campaign on a Dask cluster, whose workers need this package but none of the caller's files."""

from __future__ import annotations

import functools
import logging
import pickle
import threading
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any

from idnp.campaign.work import Answer_co, Work
from idnp.errors import IdnpError, InputError, Status
from idnp.workers.worker import Worker

_CONNECT_TIMEOUT = 10  # s
_ONE_AT_A_TIME = threading.Lock()  # threads would share a planner, and spend each other's timeouts
_log = logging.getLogger(__name__)


def run_on_cluster(campaign: Work[Answer_co], indices: Sequence[int], address: str) -> Iterator[tuple[int, Answer_co]]:
    """One answer for each of the tasks at `indices`, as they finish. Raises `IdnpError` if the cluster fails."""
    try:
        import distributed
    except ImportError as error:
        raise InputError("--scheduler needs Dask: install idnp with its `dask` extra") from error
    try:
        client = distributed.Client(address, timeout=_CONNECT_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address!r}: {error}") from error
    with client:
        if not client.nthreads():
            _log.warning("the scheduler at %s has no workers yet; waiting for one", address)
        # A task, not scattered data: the scheduler can then make it again when the workers that hold it are lost.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # which advises to scatter
            packed = client.submit(bytes, pickle.dumps(campaign), pure=False)
        futures = {client.submit(_answer, packed, index, pure=False): index for index in indices}
        for future in distributed.as_completed(list(futures), loop=client.loop):
            yield futures.pop(future), _answer_of(future, campaign, address)
            future.release()


def _answer_of(future: Any, campaign: Work[Answer_co], address: str) -> Answer_co:
    from distributed import KilledWorker

    try:
        answer: Answer_co = future.result()
    except KilledWorker as error:
        return campaign.failure(f"{error.allowed_failures + 1} workers were lost on this query")
    except (Exception, CancelledError) as error:
        cause = f"{type(error).__name__}: {' '.join(str(error).split())}"
        raise IdnpError(
            f"the cluster at {address} failed ({cause}). Check that its scheduler is up, and that it and its workers "
            "have this release of idnp. What is finished is kept: --resume goes on from there",
            Status.INTERNAL_ERROR,
        ) from error
    return answer


def _answer(packed: bytes, index: int) -> Any:
    with _ONE_AT_A_TIME:
        campaign, worker = _unpacked(packed)
        return worker.answer(campaign.task(index))


@functools.lru_cache(maxsize=2)
def _unpacked(packed: bytes) -> tuple[Work[Any], Worker]:
    campaign = pickle.loads(packed)
    return campaign, Worker(campaign.robot)
