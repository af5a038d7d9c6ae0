"""The folder that a campaign's plans are written to, and resumed from."""

from __future__ import annotations

import tempfile
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from idnp.campaign.fingerprint import Fingerprints
from idnp.campaign.work import Campaign
from idnp.errors import InputError, Status
from idnp.files.plan import read_fingerprinted_plan, write_plan
from idnp.result import Plan

_UNFINISHED = (Status.CANCELLED, Status.INTERNAL_ERROR)


class Outcome(NamedTuple):
    """What a summary needs of a plan, so that thousands of trajectories need not stay in memory."""

    name: str
    status: Status
    message: str
    planning_time: float
    duration: float | None
    cost: float | None
    clearance: float | None
    impulse: float | None
    delta_v: float | None
    propellant: float | None
    ends_in_motion: bool


def prepare_folder(path: Path, contents: str) -> None:
    """Make a folder. Raises `InputError` if its `contents` cannot be written there."""
    try:
        path.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
    except OSError as error:
        cause = "it is a file, not a folder" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"{contents} cannot be written to {path}: {cause}") from error


class PlanFolder:
    """Holds NAME.json for each query, and NAME.csv on request. Raises `InputError` at once if it cannot be written."""

    def __init__(self, path: Path, campaign: Campaign, csv: bool = False) -> None:
        self._path = path
        self._campaign = campaign
        self._csv = csv
        self._fingerprints = Fingerprints()
        prepare_folder(path, "plans")

    def write(self, index: int, plan: Plan) -> Outcome:
        """Store the plan of one query. A CSV of the plan that it replaces is replaced too, or removed."""
        table = self._file(index, "csv")
        if plan.solved and (self._csv or table.exists()):
            write_plan(plan, table)
        else:
            with suppress(OSError):
                table.unlink()
        write_plan(plan, self._file(index, "json"), fingerprint=self._fingerprint(index, plan))
        return self._outcome(index, plan)

    def finished(self) -> dict[int, Outcome]:
        """The queries whose plan is here, whole, and made for the problem as it is now."""
        outcomes = {}
        for index in range(len(self._campaign.queries)):
            try:
                plan, fingerprint = read_fingerprinted_plan(self._file(index, "json"))
            except InputError:
                continue
            if plan.status not in _UNFINISHED and fingerprint == self._fingerprint(index, plan):
                outcomes[index] = self._outcome(index, plan)
                if plan.solved and self._csv:
                    write_plan(plan, self._file(index, "csv"))
        return outcomes

    def _file(self, index: int, suffix: str) -> Path:
        return self._path / f"{self._campaign.queries[index].name}.{suffix}"

    def _fingerprint(self, index: int, plan: Plan) -> str:
        campaign = self._campaign
        timeout = campaign.timeout if plan.status is Status.TIMED_OUT else None  # it decides no other answer
        query = campaign.queries[index]
        return self._fingerprints.of(campaign.robot, query, campaign.method, campaign.keep_grids, timeout)

    def _outcome(self, index: int, plan: Plan) -> Outcome:
        name = self._campaign.queries[index].name
        duration = plan.trajectory.duration if plan.trajectory else None
        figures = (duration, plan.cost, plan.clearance, plan.impulse, plan.delta_v, plan.propellant)
        moving = plan.trajectory is not None and bool(plan.trajectory.velocities[-1].any())
        return Outcome(name, plan.status, plan.message, plan.planning_time, *figures, moving)
