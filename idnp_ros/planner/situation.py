"""What the node knows at present: the scene and the flight. Every thread reads and changes them through here."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import replace

from idnp import IdnpError
from idnp_ros.contents import later
from idnp_ros.planner.flight import ActiveFlight
from idnp_ros.planner.scene import PlanningScene
from idnp_ros.robot_source import LoadedRobot


class Situation:
    """`on_change` is called, with `changed` held, after each change of the scene or the flight."""

    def __init__(
        self, loaded: Callable[[], LoadedRobot], on_change: Callable[[PlanningScene, ActiveFlight | None], None]
    ) -> None:
        self._loaded = loaded
        self._on_change = on_change
        self._scene: PlanningScene | None = None
        self.flight: ActiveFlight | None = None
        self.changed = threading.Condition()

    def now(self) -> tuple[PlanningScene, ActiveFlight | None]:
        """Both, as of one instant. Raises `Refusal` while the node has no robot."""
        with self.changed:
            loaded = self._loaded()
            scene = self._scene
            flight = self.flight
            if scene is None or scene.loaded is not loaded:
                same_joints = flight and flight.trajectory.joint_names == loaded.problem.robot.joint_names
                scene = PlanningScene.of(loaded, scene)
                flight = flight if same_joints else None
                self._set(scene, flight)
            return scene, flight

    def take_up_robot(self) -> None:
        """To be called after each load of the robot, whether or not it worked."""
        try:
            self.now()
        except IdnpError:
            return

    def update(self, change: Callable[[PlanningScene], PlanningScene]) -> PlanningScene:
        """Replace the scene. If `change` raises, it stays as it was."""
        with self.changed:
            scene, flight = self.now()
            if (changed := change(scene)) is not scene:
                self._set(changed, flight)
            return changed

    def launch(self, flight: ActiveFlight) -> None:
        """Note a new flight, which sets going all that waited for it. What it is to move joins the scene."""
        with self.changed:
            scene, _ = self.now()
            contents = scene.contents.started_at(later(flight.stamp, flight.switch))
            added = flight.request.extras.started_at(later(flight.stamp, flight.switch))
            joining = added.changing_hands(flight.stops).without(contents)
            if joining.obstacles or joining.bodies or joining.payloads:
                scene = scene.changed(contents.plus(joining), flight.stamp)
            else:
                scene = replace(scene, contents=contents)
            self._set(replace(scene, leg=0), flight)

    def forget_flight(self, flight: ActiveFlight | None = None) -> None:
        """This one, or else any: it is no longer being flown, or its stamp has lost its meaning."""
        with self.changed:
            if self._scene is not None and flight in (None, self.flight):
                self._set(self._scene, None)

    def _set(self, scene: PlanningScene, flight: ActiveFlight | None) -> None:
        self._scene = scene
        self.flight = flight
        self._on_change(scene, flight)
        self.changed.notify_all()
