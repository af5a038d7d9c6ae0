"""What a method gives the planner's loop."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

from idnp.arrays import Array
from idnp.problem.trajectory import Trajectory
from idnp.verification.verifier import Verdict


@dataclass(frozen=True, eq=False)
class Candidate:
    """A trajectory, its image `path` (m, d) in the search space, and the name of what made it.

    With an `objection` its method already knows that it fails, and it is not worth the verifier's time.
    """

    trajectory: Trajectory
    path: Array
    solver: str
    objection: str = ""


class Steps(Protocol):
    """One query's run of a method. Each step works on what the one before it left, and checks the budget."""

    @property
    def cells(self) -> int:
        """The size of the grids."""

    @property
    def cells_added(self) -> int:
        """How many of those came from `refine`."""

    @property
    def restarts(self) -> int:
        """How many iterations drew new configurations at random."""

    @property
    def solved_by(self) -> str:
        """What found the last route: see `Plan`."""

    def search(self) -> Array | None:
        """Step 1: the waypoints (k, d) of the dynamic program, or None if another iteration is pointless."""

    def lift(self) -> str:
        """Step 2: find configurations for the waypoints. Returns why step 3 must be skipped, or nothing."""

    def optimise(self) -> Candidate:
        """Step 3: a trajectory from the configurations."""

    def repair(self, verdict: Verdict) -> Candidate | None:
        """Another try on the same route, after the verifier has rejected the last candidate."""

    def refine(self) -> Array:
        """Step 5: learn from the failure. Returns the offending points (j, d)."""

    def cell_corners(self) -> Array:
        """The least and greatest corner (c, 2, d) of each cell, of any stage."""
