"""The planner node. It never imports Numba: planning and verifying are left to its two worker processes."""

from __future__ import annotations

import contextlib
import sys
import time

from rclpy.node import Node

from idnp.errors import IdnpError
from idnp_ros.parameters import Settings
from idnp_ros.planning.departure import Navigator
from idnp_ros.planning.diagnostics import Diagnostics
from idnp_ros.planning.flight import Flight
from idnp_ros.planning.follower import Follower
from idnp_ros.planning.goals import GoalServer
from idnp_ros.planning.lookout import Lookout
from idnp_ros.planning.measurement import Sensors
from idnp_ros.planning.outputs import Outputs
from idnp_ros.planning.pace import Pace
from idnp_ros.planning.pilot import Pilot
from idnp_ros.planning.services import SceneServices, StopService
from idnp_ros.planning.settings import PlannerParameters
from idnp_ros.planning.situation import Situation
from idnp_ros.planning.world import World
from idnp_ros.robot_source import RobotSource
from idnp_ros.running import run
from idnp_ros.workers.supervisor import Patience, Supervisor

_FAREWELL = 0.2  # s of spinning at shutdown, in which the last results go out


class PlannerNode(Node):
    """The `planner` worker serves goals. The `guard` checks the flight and brakes, so neither waits for a goal."""

    def __init__(self) -> None:
        super().__init__("idnp_planner")
        settings = self._settings = Settings(self, PlannerParameters)
        source = RobotSource(self, lambda: situation.take_up_robot())
        situation, frame = Situation(source.model, self._on_change), source.world_frame
        pace = Pace(self, on_rewind=situation.forget_flight)
        outputs = Outputs(self, pace, settings, frame)
        self._display = Follower(outputs.show_world)  # a large scene takes long to publish
        navigator = Navigator(situation, Sensors(self, settings, pace, frame), pace, settings)
        pilot = Pilot(situation, navigator, outputs, pace, settings)

        # The guard starts second, and so loads from the cache what the planner has compiled.
        self._guard = Supervisor(self._patience, lambda news: self._report("guard", news))
        self._planner = Supervisor(self._patience, lambda news: self._report("planner", news), self._guard.keep_warm)
        self._lookout = Lookout(self._guard, pace, lambda: settings.now.timeout, outputs.alarm)
        source.load()

        self._goals = GoalServer(self, pilot, self._planner, settings, frame)
        self._stop = StopService(self, situation, self._goals, pilot, self._guard, settings)
        SceneServices(self, situation, outputs, pace, frame)
        workers = {"planner": self._planner, "guard": self._guard}
        Diagnostics(self, situation, workers, self._goals, self._lookout, frame)

    def destroy_node(self) -> None:
        """Give every open goal its result, and end the workers."""
        for part in (self._goals, self._stop, self._lookout, self._display, self._planner, self._guard):
            part.close()
        until = time.monotonic() + _FAREWELL
        while self.executor and (self._goals.unanswered or time.monotonic() < until):
            self.executor.spin_once(timeout_sec=_FAREWELL / 10)
        super().destroy_node()

    def _patience(self) -> Patience:
        return Patience(self._settings.now.warm_up_timeout, self._settings.now.hang_timeout)

    def _report(self, worker: str, news: str) -> None:
        self.get_logger().error(f"{worker}: {news}")

    def _on_change(self, world: World, flight: Flight | None) -> None:
        self._display.notice(world, flight)
        self._lookout.notice(world, flight)
        with contextlib.suppress(IdnpError):  # a payload that fits a new robot no more: the next goal is told
            self._planner.keep_warm(world.robot())
            if flight:
                self._guard.keep_warm(world.during(flight.extras).robot())


def main() -> int:
    """Run the node until it is interrupted."""
    return run(PlannerNode)


if __name__ == "__main__":
    sys.exit(main())
