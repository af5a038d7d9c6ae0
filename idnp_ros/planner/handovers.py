"""Takes the scene through the stops of a flight as their times come: payloads change hands as the plan has it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from idnp import IdnpError, InputError
from idnp_ros.planner.clock import NodeClock
from idnp_ros.planner.flight import ActiveFlight
from idnp_ros.planner.monitor import TrajectoryMonitor
from idnp_ros.planner.scene import PlanningScene
from idnp_ros.planner.situation import Situation


class Handovers:
    """`has_strayed` says whether the robot is measured off a flight. It then takes nothing, and puts nothing down."""

    def __init__(
        self,
        situation: Situation,
        clock: NodeClock,
        has_strayed: Callable[[ActiveFlight], bool],
        monitor: TrajectoryMonitor,
    ) -> None:
        self._situation = situation
        self._clock = clock
        self._has_strayed = has_strayed
        self._monitor = monitor

    def catch_up(self) -> None:
        """Pass every stop that is due."""
        while (flight := self._situation.flight) and flight.stops and self._pass_next_stop():
            pass

    def _pass_next_stop(self) -> bool:
        with self._situation.changed:
            try:
                scene, flight = self._situation.now()
            except IdnpError:  # the robot is gone
                return False
            if flight is None or not flight.stops_before(self._clock.now(), scene):
                return False
            try:
                self._situation.update(lambda scene: self._after_stop(scene, flight))
            except IdnpError as error:
                scene = self._situation.update(lambda scene: replace(scene, leg=scene.leg + 1))
                self._monitor.block(scene, flight, self._clock.now(), f"nothing changed hands at its stop: {error}")
            return True

    def _after_stop(self, scene: PlanningScene, flight: ActiveFlight) -> PlanningScene:
        stop = flight.stops[scene.leg]
        if stop.hands_over and self._has_strayed(flight):
            raise InputError("the robot is measured further from its trajectory than tracking_tolerance")
        return scene.after(stop)
