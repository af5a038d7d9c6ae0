"""What the simulator flies in: the problem file's scene, until the planner's scene topic takes its place."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from idnp import FreeBody, Goal, InputError, Robot, Scene
from idnp.simulation import draw_body
from idnp.toolkit import ZERO
from idnp_ros.contents import Contents, Moving, Stamped, Stop
from idnp_ros.messages.conversions import given, nanoseconds
from idnp_ros.messages.frames import Frames
from idnp_ros.messages.goals import goal_from_msg
from idnp_ros.messages.orbits import orbit_from_msg
from idnp_ros.messages.scene import read_bodies, read_obstacles, read_payloads, zone_from_msg
from idnp_ros.messages.stops import pairs_from_msg, stop_from_msg
from idnp_ros.msg import Scene as SceneMsg

KEPT = 16  # messages of a topic that wait for their trajectory


@dataclass(frozen=True)
class Extras:
    """What a goal gave for the trajectory with this `stamp`."""

    stamp: int | None = None
    contents: Contents = field(default_factory=Contents)
    goal: Goal | None = None
    failed_thrusters: tuple[str, ...] = ()
    stops: tuple[Stop, ...] = ()


@dataclass(frozen=True)
class SimulatedScene:
    """The scene, and the extras of the trajectory being flown, which has the stamp `flown` and begins at `start`.

    A scene and its trajectory travel on two topics and may arrive in either order, so the `heard` extras wait until
    their trajectory is the one being flown.
    """

    contents: Contents
    extras: Extras = Extras()
    heard: tuple[Extras, ...] = ()
    flown: int | None = None
    start: int = 0

    @property
    def whole(self) -> Contents:
        """With the extras."""
        return self.contents.during(self.extras.contents.started_at(self.start))

    def hearing(self, msg: SceneMsg, frames: Frames) -> SimulatedScene:
        """After a scene message. Raises `InputError` for a bad one."""
        frames.of(msg.header, "the scene")
        latest = Extras()
        if flight := given(msg.flight, None):
            touching = pairs_from_msg(flight.touching)
            stops = tuple(map(stop_from_msg, flight.stops))
            added = replace(_contents(flight, frames), thrusters_off=flight.thrusters_off, touching=touching)
            stamp = nanoseconds(flight.trajectory_stamp)
            latest = Extras(
                stamp, added, goal_from_msg(flight.goal).without_stop(), tuple(flight.failed_thrusters), stops
            )
        contents = replace(_contents(msg, frames), keep_in=tuple(map(zone_from_msg, msg.keep_in)))
        known = self.whole.bodies
        bodies = {
            name: known[name] if _estimates(each, known.get(name)) else each for name, each in contents.bodies.items()
        }
        contents = replace(contents, bodies=bodies, orbit=contents.orbit or self.contents.orbit)
        extras = latest if self.flown is not None and latest.stamp in (None, self.flown) else self.extras
        return replace(self, contents=contents, extras=extras, heard=(*self.heard, latest)[-KEPT:])

    def flying(self, stamp: int, start: int) -> SimulatedScene:
        """Once a trajectory with this stamp is accepted, to begin at `start`."""
        extras = next((each for each in reversed(self.heard) if each.stamp == stamp), Extras())
        return replace(self, contents=self.contents.started_at(start), extras=extras, flown=stamp, start=start)

    def at(self, stamp: int, robot_with: Callable[[Contents], Robot]) -> SimulatedScene:
        """Past the stops that are due. The planner's scene passes them too, but is heard of later."""
        if not self.extras.stops or self.extras.stops[0].stamp > stamp:
            return self
        stop, *ahead = self.extras.stops
        contents = self.contents
        with suppress(InputError):  # the planner reports it, and nothing changes hands there either
            contents = contents.handed_over(robot_with(contents), stop) if stop.hands_over else contents
        extras = replace(
            self.extras, contents=replace(self.extras.contents, touching=stop.touching), stops=tuple(ahead)
        )
        return replace(self, contents=contents, extras=extras).at(stamp, robot_with)

    def on_the_clock(self, seed: int) -> Scene:
        """With time 0 at that of the simulator's clock. What waits for a trajectory stands still.

        A body with an uncertainty is drawn within it.
        """
        whole = self.whole
        obstacles = {name: _still_if_waiting(each) for name, each in whole.obstacles.items()}
        drawn = (
            replace(each, value=draw_body(each.value, _own_seed(seed, name))) for name, each in whole.bodies.items()
        )
        bodies = {each.value.name: _still_if_waiting(each) for each in drawn}
        return Contents(obstacles, bodies, keep_in=whole.keep_in, orbit=whole.orbit).scene_at(0)


def _estimates(heard: Stamped[FreeBody], known: Stamped[FreeBody] | None) -> bool:
    """Whether it is only a new estimate of a body that was drawn and set going, which stays the truth."""
    return all(each and each.stamp is not None and each.value.uncertainty for each in (heard, known))


def _own_seed(seed: int, name: str) -> np.random.Generator:
    """A body stays the same when others come and go."""
    return np.random.default_rng([seed, *name.encode()])


def _contents(msg: Any, frames: Frames) -> Contents:
    return Contents(
        read_obstacles(msg.obstacles, frames),
        read_bodies(msg.bodies, frames),
        read_payloads(msg.payloads),
        orbit=given(list(map(orbit_from_msg, msg.orbit)), None),
    )


def _still_if_waiting(item: Stamped[Moving]) -> Stamped[Moving]:
    return Stamped(replace(item.value, velocity=ZERO, angular_velocity=ZERO)) if item.stamp is None else item
