"""A planner, and a simulator in lockstep with it that flies what it publishes.

The clock stands still while a test intervenes, so nothing depends on how fast the machine is.
"""

import numpy as np
from idnp_ros.msg import FlightBlocked, FlightStatus
from ros.harness import Planner
from trajectory_msgs.msg import JointTrajectory

from idnp_ros import running
from idnp_ros.messages.conversions import seconds, trajectory_from_msg

LEAD_TIME = 0.5  # s from the earliest stamp to a switch
START_DELAY = 2.0  # s that the simulator may be ahead of the planner
STEP = 0.03  # s: the simulator pauses up to one step of its physics early


class Mission(Planner):
    def __init__(self, folder, problem, simulator=(), **options):
        timing = {"lockstep": True, "start_delay": START_DELAY, "lead_time": LEAD_TIME, "state_timeout": 30}
        super().__init__(folder, problem=problem, use_sim_time=True, **(timing | {"timeout": 300} | options))
        self.wait_until_ready()  # first, since a simulator that idles would slow the workers' start
        self.start("simulator.node", problem=problem, speed=200.0, **dict(simulator))
        self.statuses = self.listen(FlightStatus, running.FLIGHT_STATUS, running.LATCHED)
        self.published = self.listen(JointTrajectory, running.TRAJECTORY)
        self.blocked = self.listen(FlightBlocked, running.FLIGHT_BLOCKED)
        self.wait(lambda: self.statuses and self.statuses[-1].connected)

    def restart(self):
        """Back at the start, in the first scene, and measured there."""
        version = self.scene().version
        assert self.set("idnp_simulator", problem=self._first["problem"], pause_at=0.0).successful
        assert self.set(problem=self._first["problem"]).successful
        self.blocked.clear()
        assert self.scene().version > version
        self.statuses.clear()
        self.wait(lambda: any(status.phase == FlightStatus.IDLE for status in self.statuses))

    def pause_at(self, time):
        """Let the simulator run until this time of its clock, or with 0 for ever."""
        assert self.set("idnp_simulator", pause_at=float(time)).successful

    def flown(self, trajectory, until):
        """The first status of a trajectory's flight that meets a condition."""
        stamp = trajectory.header.stamp
        return self.wait(lambda: next((s for s in self.statuses if s.trajectory_stamp == stamp and until(s)), None))

    def fly_until(self, trajectory, elapsed):
        """The status so many seconds into a trajectory, where the clock then waits."""
        self.pause_at(seconds(trajectory.header.stamp) + elapsed + STEP)
        return self.flown(trajectory, lambda status: status.elapsed >= elapsed)

    def set_off(self, goal):
        """A goal's result, once it has been flown for 3 s."""
        self.pause_at(STEP)
        goal.publish = True
        result = self.send(goal).solved()
        self.fly_until(result.trajectory, 3.0)
        return result

    def replacement_of(self, trajectory, patience=600):
        """The trajectory that is published after this one."""
        self.wait(lambda: seconds(self.published[-1].header.stamp) > seconds(trajectory.header.stamp), patience)
        return self.published[-1]

    def landed(self, trajectory):
        self.pause_at(0)
        return self.flown(trajectory, lambda status: status.phase == FlightStatus.ENDED)


def assert_continues(new, old, until=LEAD_TIME):
    """For so many seconds the new trajectory is the old one, in position, velocity and acceleration."""
    offset = seconds(new.header.stamp) - seconds(old.header.stamp)
    times = np.linspace(0, until, 50)
    curves = trajectory_from_msg(new).curve, trajectory_from_msg(old).curve
    assert np.abs(curves[0](times, 1)).max() > 1e-3
    for order in range(3):
        assert np.allclose(curves[0](times, order), curves[1](times + offset, order), atol=1e-5)
