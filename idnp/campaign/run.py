"""The choice of where a campaign runs."""

from __future__ import annotations

from collections.abc import Generator, Sequence

from idnp.campaign.work import Answer_co, Work
from idnp.workers.worker import Worker


def run_campaign(
    campaign: Work[Answer_co], indices: Sequence[int], jobs: int = 1, scheduler: str | None = None
) -> Generator[tuple[int, Answer_co], None, None]:
    """One answer for each of the tasks at `indices`, as they finish. Closing the generator ends the workers' jobs."""
    if not indices:
        return
    if scheduler is not None:
        from idnp.campaign.cluster import run_on_cluster

        yield from run_on_cluster(campaign, indices, scheduler)
    elif jobs > 1:
        from idnp.campaign.processes import run_in_processes

        yield from run_in_processes(campaign, indices, jobs)
    else:
        worker = Worker(campaign.robot, loads_ahead=False)
        yield from ((index, worker.answer(campaign.task(index))) for index in indices)
