"""What the planner answers, and what it says on the way."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from idnp.arrays import Array
from idnp.errors import Status
from idnp.problem.burn import Burn
from idnp.problem.trajectory import Trajectory


@dataclass(frozen=True)
class Progress:
    """The step that is about to run: `search`, `lift`, `optimise`, `check` or `refine`.

    `cells` is the size of the grids, and `clearance` (m) that of the last trajectory checked, if there is one.
    """

    iteration: int
    step: str
    cells: int
    clearance: float | None


@dataclass(frozen=True, eq=False)
class Iteration:
    """One turn of the loop, in the search space of dimension d.

    `waypoints` (k, d) is the path of the dynamic program, `path` (m, d) that of the trajectory (empty if there was
    none), and `offending` (j, d) the points that were refined. `cells` (c, 2, d) holds the least and greatest corner
    of each cell, and is kept only on request.
    """

    waypoints: Array
    path: Array
    offending: Array
    outcome: str
    cells: Array = field(default_factory=lambda: np.empty((0, 2, 3)))


@dataclass(frozen=True, eq=False)
class Plan:
    """The answer to one query. Only a solved plan has a `trajectory`; a failed one may keep its best `attempt`.

    `clearance` (m) is a proven lower bound, from obstacles and from the robot itself. `cost` is the time integral of
    the squared base efforts and joint accelerations. `solver` names what made the trajectory, and `solved_by` the
    step that found its route: `first_search`, `refinement`, `restart`, `guess` or `already_there`. For a
    base that flies, `impulse` is in N s, `delta_v` in m/s, and `propellant`, if the thrusters have an `isp`, in kg.
    In orbit or with thrusters, it also has its `burns`. No plan for the query has an impulse under `impulse_bound`,
    which a transfer in the linear orbit has.
    """

    status: Status
    message: str = ""
    trajectory: Trajectory | None = None
    planning_time: float = 0.0
    method: str = "idnp"
    iterations: int = 0
    restarts: int = 0
    cells_added: int = 0
    solver: str = ""
    solved_by: str = ""
    clearance: float | None = None
    cost: float | None = None
    attempt: Trajectory | None = None
    history: tuple[Iteration, ...] = ()
    impulse: float | None = None
    delta_v: float | None = None
    propellant: float | None = None
    burns: tuple[Burn, ...] = ()
    impulse_bound: float | None = None

    @property
    def solved(self) -> bool:
        """Whether `trajectory` is a verified plan."""
        return self.status.solved
