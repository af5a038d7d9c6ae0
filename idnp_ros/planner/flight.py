"""The trajectory that was sent to the controllers last."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from idnp import Query, Robot, Trajectory
from idnp.toolkit import Array
from idnp.workers import SHORTEST_PIECE, remainder, snapped
from idnp_ros.contents import Contents, Stop, between, later
from idnp_ros.planner.request import Request
from idnp_ros.planner.scene import PlanningScene

TOO_SHORT_TO_CUT = 3 * SHORTEST_PIECE  # s before the last point


@dataclass(frozen=True, eq=False)
class ActiveFlight:
    """It starts at `stamp`, and `query` starts `switch` seconds later.

    It was verified in `scene`, which holds the `extras` of its request. Between its `stops` lie `legs`, each a flight
    without any. The controllers get it from `sent_from` seconds on, since some start a past stamp afresh.
    """

    trajectory: Trajectory
    stamp: int
    switch: float
    request: Request
    query: Query
    extras: Contents
    scene: PlanningScene
    stops: tuple[Stop, ...] = ()
    legs: tuple[ActiveFlight, ...] = ()
    sent_from: float = 0.0

    def sent_at(self, earliest: int) -> ActiveFlight:
        """With the part before the stamp `earliest` kept from the controllers."""
        time = min(max(between(self.stamp, earliest), 0.0), self.trajectory.duration)
        following = float(self.trajectory.time[self.trajectory.time >= time][0])
        return replace(self, sent_from=following if following - time < SHORTEST_PIECE else time)

    @property
    def sent_stamp(self) -> int:
        """The stamp of what the controllers get, by which every message names this flight."""
        return later(self.stamp, self.sent_from)

    @cached_property
    def sent(self) -> Trajectory:
        """What the controllers get."""
        return self.trajectory.after(self.sent_from) if self.sent_from else self.trajectory

    def divided(self, legs: Sequence[Any]) -> ActiveFlight:
        """With the stops between the library's `legs`. What changes hands is left to the scene, to outlast it."""
        if not legs:
            return self
        stops = tuple(
            Stop(
                later(self.stamp, leg.begin),
                tuple(leg.trajectory.positions[0].tolist()),
                last.phase.goal.release,
                last.phase.goal.attach,
                leg.phase.touching,
                () if last.phase.goal.ends_at_rest else tuple(leg.trajectory.velocities[0].tolist()),
            )
            for last, leg in pairwise(legs)
        )
        extras = self.extras.without(self.extras.changing_hands(stops))
        flights = []
        for leg in legs:
            query = _with_durations(leg.query, self.query, spent=leg.begin - self.switch)
            stamp = later(self.stamp, leg.begin)
            seated = replace(extras, touching=leg.phase.touching)
            flights.append(ActiveFlight(leg.trajectory, stamp, 0.0, self.request, query, seated, self.scene))
        return replace(self, extras=extras, stops=stops, legs=tuple(flights))

    def leg_in(self, scene: PlanningScene) -> ActiveFlight:
        """The leg that a scene has got to. Without stops, that is the whole."""
        return self.legs[scene.leg] if self.legs else self

    def stops_before(self, stamp: int, scene: PlanningScene) -> bool:
        """Whether a stop that the scene has not passed is due by then."""
        return any(stop.stamp <= stamp for stop in self.stops[scene.leg :])

    @property
    def end(self) -> int:
        """The stamp of the last point."""
        return later(self.stamp, self.trajectory.duration)

    def positions_at(self, stamps: tuple[int, ...]) -> Array:
        """Each joint's position (n,) at its own stamp."""
        return np.diag(self.trajectory.at([between(self.stamp, stamp) for stamp in stamps]).positions)

    def stretch(self, begin: int, end: int) -> tuple[int, Trajectory]:
        """The motion between two stamps, but not before the flight's start, and the stamp at which that begins."""
        first = self._time(begin)
        last = snapped(self.trajectory, max(between(self.stamp, end), first + 2 * SHORTEST_PIECE))
        return later(self.stamp, first), self.trajectory.between(first, last)

    def left_at(self, stamp: int, robot: Robot) -> Query:
        """What the flight has still to do at `stamp`, in any duration. Its scene is for the caller to replace."""
        return remainder(robot, self.query, self.trajectory, self.switch, self._time(stamp))

    def resumed_at(self, stamp: int, robot: Robot) -> Query:
        """Likewise, to be planned anew: with whole holds, and within what is left of the durations."""
        left = self.left_at(stamp, robot)
        stated = (*self.query.via, self.query.goal)[-len(left.via) - 1 :]
        *via, goal = (replace(each, hold=own.hold) for each, own in zip((*left.via, left.goal), stated, strict=True))
        query = replace(self.query, via=tuple(via), goal=goal)
        return _with_durations(query, self.query, between(self.stamp, stamp) - self.switch)

    def has_new_estimate(self, scene: PlanningScene) -> bool:
        """Whether a body that one of its goals moves with is not as it was in the plan."""
        then = self.scene.contents.bodies
        now = scene.during(self.extras).contents.bodies
        frames = {goal.frame for goal in (*self.query.via, self.query.goal)}
        return any(name in frames and body != then[name] for name, body in now.items())

    def _time(self, stamp: int) -> float:
        return snapped(self.trajectory, max(0.0, between(self.stamp, stamp)))


def _with_durations(query: Query, whole: Query, spent: float) -> Query:
    return replace(query, min_duration=max(whole.min_duration - spent, 0.0), max_duration=whole.max_duration - spent)
