"""What a solver starts from, and what proposes it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from idnp.arrays import Array, Mask
from idnp.numerics.spline import Spline
from idnp.planning.task import Task
from idnp.problem.trajectory import Trajectory


@dataclass(frozen=True, eq=False)
class InitialGuess:
    """A first `spline`, and the least and greatest of its `durations` in s.

    `arrivals` holds the fraction of the duration at which each goal on the way is met. A guess that `is_clear` all the
    way is followed closely, and is not given up for a cheaper one that collides. One that `is_converged` was an optimum
    of a like query, in which the thrusters were `firing` (knots, thrusters). Unless it `includes_hold`, it ends at rest
    where the last goal's hold begins. A `descent` is for how many seconds before that it should be in the corridor.
    One that `is_near_optimum` needs little damping, and few steps.
    """

    spline: Spline
    durations: tuple[float, float]
    arrivals: Array = field(default_factory=lambda: np.empty(0))
    includes_hold: bool = True
    is_clear: bool = False
    is_converged: bool = False
    firing: Mask | None = None
    descent: float = 0.0
    is_near_optimum: bool = False


@dataclass(frozen=True, eq=False)
class Failure:
    """A solver's last `spline`, the `fractions` of its duration at which it collides, and whether it lacked time."""

    spline: Spline
    fractions: Array
    is_overloaded: bool


class GuessSource(ABC):
    """Steps 1, 2 and 5 of the loop. Only `search` and `proposals` have no default.

    `cells` is the size of its grids, of which `cells_added` came from `refine`. `restarts` counts its random draws.
    """

    name = "first_search"
    """The plan's `solver`, if it proposes a trajectory that is verified as it is."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self.restarts = 0

    @property
    def exhausted(self) -> bool:
        """Whether another proposal is pointless."""
        return False

    @property
    def is_worth_mending(self) -> bool:
        """Whether the optimiser should start from its trajectory if that is refused, before its next is tried."""
        return True

    @property
    def cells(self) -> int:
        return 0

    @property
    def cells_added(self) -> int:
        return 0

    @abstractmethod
    def search(self) -> Array | None:
        """Find a route, and return its waypoints (k, d) in the search space, or None if there is none this time."""

    def lift(self) -> str:
        """Find configurations for the waypoints. Returns why there are none, or nothing."""
        return ""

    @abstractmethod
    def proposals(self) -> list[InitialGuess] | Trajectory:
        """Guesses, of which the best after optimisation is verified, or a trajectory that is verified as it is."""

    def refine(self, failure: Failure | None) -> Array:
        """Learn that the route led to no plan. Returns the offending points (j, d)."""
        return self._task.omega(self._task.start[:1])[:0]

    def cell_corners(self) -> Array:
        """The least and greatest corner (c, 2, d) of each cell of its grids."""
        return np.empty((0, 2, self._task.omega(self._task.start[:1]).shape[1]))
