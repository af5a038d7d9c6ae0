"""One consistent view of the robot and its surroundings. A change makes a new one, so a goal can hold on to its own."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from idnp import InputError, Query, Robot, Scene, check_scene
from idnp.toolkit import known
from idnp_ros.contents import Contents, Stop
from idnp_ros.messages.conversions import given
from idnp_ros.messages.frames import Frames
from idnp_ros.messages.scene import read_bodies, read_obstacles, read_payloads, zone_from_msg
from idnp_ros.messages.stops import attach_from_msg
from idnp_ros.planner.measurement import Measurement
from idnp_ros.robot_source import LoadedRobot

Item = TypeVar("Item")


@dataclass(frozen=True)
class PlanningScene:
    """`version` rises with each change of the contents. `leg` counts the stops of the flight that are behind it."""

    loaded: LoadedRobot
    contents: Contents
    version: int
    leg: int = 0

    @classmethod
    def of(cls, loaded: LoadedRobot, before: PlanningScene | None) -> PlanningScene:
        """After the robot was loaded. Only a problem file replaces the scene."""
        if before is not None and not loaded.from_file:
            return replace(before, loaded=loaded, version=before.version + 1)
        contents = Contents.of(loaded.problem.scene, loaded.problem.robot)
        return cls(loaded, contents, before.version + 1, before.leg) if before else cls(loaded, contents, 0)

    def robot(self) -> Robot:
        """With its payloads. Raises `InputError` if one cannot be attached."""
        return self.loaded.robot_with(self.contents)

    def at(self, stamp: int) -> Scene:
        """For a motion that starts at `stamp`."""
        return self.contents.scene_at(stamp)

    def around(self, query: Query, stamp: int) -> Query:
        """A query that starts at `stamp`, with this scene and orbit."""
        return replace(query, scene=self.at(stamp), orbit=self.contents.orbit_at(stamp))

    def plus(self, extras: Contents) -> PlanningScene:
        """See `Contents.plus`."""
        return replace(self, contents=self.contents.plus(extras))

    def during(self, extras: Contents) -> PlanningScene:
        """See `Contents.during`."""
        return replace(self, contents=self.contents.during(extras))

    def updated(
        self, request: Any, frames: Frames, now: int, extras: Contents, measure: Callable[[Robot], Measurement]
    ) -> PlanningScene:
        """After an `UpdateScene` request, which may take over a flight's `extras`. Raises `InputError` if it is bad."""
        own = self.contents
        obstacles = _removed(own.obstacles, request.remove_obstacles, "obstacle")
        bodies = _removed(own.bodies, request.remove_bodies, "body")
        payloads = _removed(own.payloads, request.release_payloads, "payload")
        payloads = {name: each for name, each in payloads.items() if each.body not in request.release_payloads}
        if request.keep_in and not request.set_keep_in:
            raise InputError("keep_in is given, but set_keep_in is false")
        contents = Contents(
            obstacles | read_obstacles(request.obstacles, frames, now, {**extras.obstacles, **obstacles}),
            bodies | read_bodies(request.bodies, frames, now, {**extras.bodies, **bodies}),
            payloads | read_payloads(request.attach_payloads),
            tuple(map(zone_from_msg, request.keep_in)) if request.set_keep_in else own.keep_in,
            given(request.margin, own.margin),
            given(request.self_margin, own.self_margin),
            orbit=own.orbit,
        )
        if request.attach_obstacles or request.place_payloads:
            robot = self.loaded.robot_with(contents)
            taken = tuple(map(attach_from_msg, request.attach_obstacles))
            measured = measure(robot)
            stop = Stop(now, tuple(measured.at(now).tolist()), tuple(request.place_payloads), taken)
            if any(each.body in stop.release for each in robot.payloads):  # a body goes on as it moves
                stop = replace(stop, velocities=tuple(measured.velocities.tolist()))
            contents = contents.handed_over(robot, stop)
        return self.changed(contents, now)

    def after(self, stop: Stop) -> PlanningScene:
        """On the next leg of the flight. Raises `InputError` for what cannot change hands."""
        scene = replace(self, leg=self.leg + 1)
        return scene.changed(self.contents.handed_over(self.robot(), stop), stop.stamp) if stop.hands_over else scene

    def changed(self, contents: Contents, now: int) -> PlanningScene:
        """The next version. Raises `InputError` for contents that would spoil every later goal."""
        scene = replace(self, contents=contents, version=self.version + 1)
        check_scene(contents.as_stamped())
        scene.robot()
        scene.at(now)
        return scene


def _removed(items: Mapping[str, Item], names: Iterable[str], kind: str) -> dict[str, Item]:
    known("the update", kind, names, list(items))
    return {name: item for name, item in items.items() if name not in names}
