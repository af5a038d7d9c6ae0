"""A Monte Carlo campaign: what it asks for, what is kept of each run, and the folder that it resumes from."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from pydantic import TypeAdapter

from idnp.atomic import write_text
from idnp.campaign.fingerprint import Fingerprints
from idnp.campaign.folder import prepare_folder
from idnp.errors import IdnpError
from idnp.model.robot import Robot
from idnp.problem.query import Query
from idnp.simulation.guided import Dispersions, GuidedFlight, fly_guided
from idnp.workers.jobs import Errand

FAILED = "error"  # the outcome of a run that gave none
_HUNG_AFTER = 3600.0  # s: a run takes well under a minute


@dataclass(frozen=True)
class Run:
    """What a summary needs of one flight. `outcome` is an `Outcome`, or `FAILED`, and `reason` its cause.

    `distance` (m) and `angle` (rad) are the misses of the goal. `plume_impulse` (N s) was fired at something, and
    `broken` says how each rule was broken that was not kept.
    """

    outcome: str
    reason: str
    duration: float | None = None
    impulse: float | None = None
    propellant: float | None = None
    distance: float | None = None
    angle: float | None = None
    plume_impulse: float = 0.0
    broken: tuple[str, ...] = ()
    mass_error: float | None = None

    @staticmethod
    def of(flight: GuidedFlight) -> Run:
        """The summary of a flight."""
        return Run(
            outcome=flight.outcome.value,
            reason=flight.reason,
            duration=flight.flown.duration,
            impulse=flight.impulse,
            propellant=flight.propellant,
            distance=flight.arrival.distance if flight.arrival else None,
            angle=flight.arrival.angle if flight.arrival else None,
            plume_impulse=sum((hit.impulse for hit in flight.plumes), 0.0),
            broken=tuple(f"{check.rule} is {check}" for check in flight.rules if not check.kept),
            mass_error=flight.mass_error,
        )


@dataclass(frozen=True, eq=False)
class Trial(Errand):
    """One run, as a worker takes it."""

    query: Query
    seed: int
    dispersions: Dispersions
    timeout: float = _HUNG_AFTER

    def run(self, robot: Robot) -> Run:
        try:
            return Run.of(fly_guided(robot, self.query, self.seed, self.dispersions))
        except IdnpError as error:
            return Run(FAILED, str(error))


@dataclass(frozen=True, eq=False)
class Trials:
    """Guided flights of one query. The index of a run is its seed."""

    robot: Robot
    query: Query
    dispersions: Dispersions

    def name(self, index: int) -> str:
        """That of a run, and of its files."""
        return f"run-{index}"

    def task(self, index: int) -> Trial:
        """One run, as a worker takes it."""
        return Trial(self.query, index, self.dispersions)

    def failure(self, message: str) -> Run:
        """The answer for a run that no worker finished."""
        return Run(FAILED, message)


class RunFolder:
    """Holds run-SEED.json for each run. Raises `InputError` at once if it cannot be written."""

    def __init__(self, path: Path, trials: Trials) -> None:
        prepare_folder(path, "runs")
        self._path = path
        self._trials = trials
        self._fingerprint = Fingerprints().of(trials.robot, trials.query, trials.dispersions)
        self._reader = TypeAdapter(Run)

    def write(self, seed: int, run: Run) -> Run:
        """Store a run, and return it."""
        content = {"seed": seed, **asdict(run), "fingerprint": self._fingerprint}
        write_text(self._file(seed), json.dumps(content, indent=1))
        return run

    def finished(self, seeds: range) -> dict[int, Run]:
        """The runs that are here, whole, and of the problem and the dispersions as they are now."""
        runs = {}
        for seed in seeds:
            try:
                content = json.loads(self._file(seed).read_bytes())
                run = self._reader.validate_python(content)
            except (OSError, ValueError, RecursionError):
                continue
            if run.outcome != FAILED and (content.get("seed"), content.get("fingerprint")) == (seed, self._fingerprint):
                runs[seed] = run
        return runs

    def _file(self, seed: int) -> Path:
        return self._path / f"{self._trials.name(seed)}.json"
