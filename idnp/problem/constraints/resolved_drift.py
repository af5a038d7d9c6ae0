"""The least distance on a coast, as one row of a constraint."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from idnp.arrays import ZERO, Array, Vector3
from idnp.budget import off_the_clock
from idnp.model.environment import Environment
from idnp.model.rotations import rotation_about
from idnp.model.symbolic import SymbolicRobot
from idnp.problem.constraints.drift import Drift
from idnp.problem.constraints.resolved import Motions, ResolvedConstraint

if TYPE_CHECKING:
    from idnp.geometry.coasts import Gravity

STRETCH = 24  # chords of a coast that share one plane
_WHOLE = 2**30  # chords: one plane for the whole coast
_LONGEST_LOOK = 2.0  # horizons that a table of the linear orbit covers
_CENTRE = slice(9, 15)  # of a body's state


class Stops(NamedTuple):
    """Losses of thrust at `times` (m,), from relative `states` (m, 6).

    Each may stand for a span of stops: `sweeps` (m, 6) then reach from `states` to its two ends, `errors` (m, 3)
    replace the rule's, and the coasts last `extra` (m,) seconds longer.
    """

    times: Array
    states: Array
    sweeps: Array | float = 0.0
    errors: Array | None = None
    extra: Array | float = 0.0


class Planes(NamedTuple):
    """For each stop, stretch of its coast and end of its sweep: the `heights` (m, s, 2) over a plane through the body,
    with the errors taken off, and their `gradients` (m, s, 2, 6) by the state. No distance is less than its height.
    """

    heights: Array
    gradients: Array


class ResolvedDrift(ResolvedConstraint):
    """The row is a lower bound on the least distance: `geometry.coasts` has its equation."""

    def __init__(self, drift: Drift, robot: SymbolicRobot) -> None:
        super().__init__(drift, robot)
        self.drift = drift
        self.errors = np.array([drift.position_error, drift.velocity_error, drift.acceleration_error], float)

    @property
    def rows(self) -> int:
        return 1

    def planes(self, stops: Stops, motions: Motions, sight: float, side: Vector3 = ZERO) -> Planes:
        """What a planner steers by. Heights above `sight` (m) are rough, and `side` is as in `nearest_planes`."""
        return self._planes(stops, motions, STRETCH, sight, False, side)

    def least(self, stops: Stops, motions: Motions, sight: float = math.inf) -> Array:
        """A proven lower bound (m,) on the distance of every coast. It is tight where it is under `sight`."""
        heights: Array = self._planes(stops, motions, _WHOLE, sight, True, ZERO).heights.min(axis=(1, 2))
        return np.maximum(heights, 0.0)

    def body_states(self, times: Array, motions: Motions) -> Array:
        """The position and velocity (m, 6) of the body."""
        return motions[self.drift.body].centre.states(times)[:, _CENTRE]

    def relative_states(self, states: Array, times: Array, motions: Motions) -> Array:
        """The position and velocity (m, 6) of the robot's centre of mass, less the body's."""
        return self.entries(states, times, motions)[..., 0]

    def value_at(self, state: Array, time: float, motions: Motions) -> Array:
        return self.least(Stops(np.array([time]), self.entries_at(state, time, motions).T), motions)

    def values(self, states: Array, times: Array, motions: Motions) -> Array:
        return self.least(Stops(times, self.relative_states(states, times, motions)), motions)[:, None]

    def linearised(
        self, states: Array, times: Array, motions: Motions, with_rate: bool = True
    ) -> tuple[Array, Array, Array]:
        x, gradients, rates = (table[:, :, 0] for table in super().linearised(states, times, motions, with_rate))
        planes = self._planes(Stops(times, x), motions, _WHOLE, math.inf, False, ZERO)
        by_state = planes.gradients[:, 0, 0]
        gradient = np.einsum("mi,mikn->mkn", by_state, gradients)
        rate = np.sum(by_state * rates, axis=1)
        return planes.heights[:, :, :1], gradient[:, None, None], rate[:, None, None]

    def _planes(
        self, stops: Stops, motions: Motions, stretch: int, sight: float, is_proof: bool, side: Vector3
    ) -> Planes:
        with off_the_clock():
            from idnp.geometry.coasts import Coasts, load_coasts, nearest_planes

        load_coasts()
        count = len(stops.times)
        if not count:
            return Planes(np.zeros((0, 1, 2)), np.zeros((0, 1, 2, 6)))
        horizons = self.drift.horizon + np.zeros(count) + stops.extra
        coasts = Coasts(
            np.array(stops.states, float, order="C"),
            np.zeros((count, 6)) + stops.sweeps,
            np.zeros((count, 3)) + (self.errors if stops.errors is None else stops.errors),
            horizons,
            self._frames(stops.times, motions),
        )
        looks = max(_LONGEST_LOOK, math.ceil(horizons.max() / self.drift.horizon))
        gravity = _gravity(self.robot.environment, float(self.drift.horizon), looks)
        found = nearest_planes(coasts, gravity, stretch, float(sight), is_proof, np.array(side, float))
        found = found[:, : max(np.isfinite(found[:, :, 0, 0]).sum(axis=1).max(), 1)]
        return Planes(found[..., 0], found[..., 1:])

    def _frames(self, times: Array, motions: Motions) -> Array:
        """See `Coasts.frames`."""
        environment = self.robot.environment
        frames = np.zeros((len(times), 4, 3))
        frames[:, 0] = spin = environment.angular_velocity(times)
        if not environment.is_linear:
            origin, axes = environment.among_stars(times)
            body = self.body_states(times, motions)
            frames[:, 1] = axes[:, 2]
            frames[:, 2:] = origin.reshape(-1, 2, 3) @ axes + body.reshape(-1, 2, 3)
            frames[:, 3] += np.cross(spin, body[:, :3])
        return frames


@lru_cache(maxsize=8)
def _gravity(environment: Environment, horizon: float, looks: float) -> Gravity:
    """What coasts of up to `looks` times `horizon` seconds need to know of the environment."""
    from idnp.geometry.coasts import CHORD, FEWEST_CHORDS, Gravity

    rate = float(environment.top_rate)
    if not environment.is_linear:
        return Gravity(float(environment.j2), rate, CHORD / rate, np.zeros((0, 7, 3)))
    step = horizon / max(math.ceil(rate * horizon / CHORD), FEWEST_CHORDS)
    times = step * np.arange(math.ceil(looks * horizon / step) + 2)
    turns = rotation_about(np.array([0.0, 0.0, 1.0]), rate * times)
    columns = np.concatenate([turns @ environment.coast(times)[:, :3], turns[..., :1]], axis=2)
    return Gravity(0.0, rate, step, np.ascontiguousarray(columns.swapaxes(1, 2)))
