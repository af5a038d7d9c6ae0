"""A robot, its controller and its surroundings, stepped through time."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import mujoco
import numpy as np

from idnp.arrays import Array
from idnp.errors import IdnpError, InputError, Status
from idnp.geometry.pairs import pairs_of
from idnp.geometry.scene import FreeBody, Scene
from idnp.model.actuation import BaseMode
from idnp.model.kinematics import tip_pose
from idnp.model.robot import Robot
from idnp.problem.goal import Goal
from idnp.problem.trajectory import Trajectory
from idnp.simulation.allocation import command_wrenches
from idnp.simulation.arrival import REST
from idnp.simulation.controller import Controller
from idnp.simulation.figures import Contact, Figures
from idnp.simulation.handover import impose_momentum, momentum_of, released_body, with_true_payloads
from idnp.simulation.itinerary import Itinerary
from idnp.simulation.options import by_name, check_options, thrust_gains
from idnp.simulation.origin import Origin
from idnp.simulation.pace import Pace, fine_pace, looseness_for, open_pace
from idnp.simulation.physics import Physics
from idnp.simulation.propulsion import Propulsion
from idnp.simulation.reference import Reference, holding, replacement
from idnp.simulation.track import Track

_SETTLED = 0.1  # of the speed that counts as rest: below it, a flight need not go on
_OPEN_SPACE = 1.0  # m between the robot's plumes and all else, from which on steps may be long
_COAST_PULL = 0.001  # m/s²: about the most by which two things that are near each other part on a coast
_ON_TRACK = 0.04  # m or rad: the greatest error that is closed with long steps
_BEFORE_A_GOAL = 30.0  # s of short steps, in which the tracking becomes as close as it gets
_SPARE_ACCELERATION = 0.01  # m/s² beyond the reference's, for feedback and for the orbit's pull on other things
_TRACK_STRIDE = 5  # steps between the samples of a track
_BATCH = 500  # periods for which the reference is sampled at once
_SETTLING_BATCH = 5
_ON_COURSE = 0.5  # rad: within this of the reference's attitude, the reference's angles are the nearest guide
_BREAKDOWNS = (mujoco.mjtWarning.mjWARN_BADQPOS, mujoco.mjtWarning.mjWARN_BADQVEL, mujoco.mjtWarning.mjWARN_BADQACC)


class Simulator:
    """Starts at `time` 0 in the given state (n,), holding its position. The options are those of `simulate`.

    Keep-in zones are no walls: leaving them counts as a contact, and exerts no force. Raises `InputError` for a robot
    that cannot be simulated. A true orbit has its time 0 at the simulator's. While `track` is a list, each stretch
    that is flown is added to it. `rest` (m/s and rad/s) is the speed below which the robot counts as still.
    A pulsed robot that `may_wander` bears larger errors in the open, which saves fuel.
    """

    def __init__(
        self,
        robot: Robot,
        scene: Scene,
        positions: Array,
        velocities: Array,
        *,
        mass_error: float = 0.0,
        thrust_error: float | Mapping[str, float] = 0.0,
        min_on_time: float = 0.0,
        failed_thrusters: Sequence[str] = (),
        wheel_momenta: Mapping[str, float] | None = None,
        open_loop: bool = False,
    ) -> None:
        check_options(mass_error, min_on_time, open_loop)
        if not np.isfinite([positions, velocities]).all():
            raise InputError("the start holds a value that is not finite")
        mujoco.set_mju_user_warning(logging.getLogger(__name__).debug)  # or MuJoCo leaves a log file behind
        self.time = 0.0
        self.figures = Figures(ended=True)
        self.track: list[Track] | None = None
        self.may_wander = False
        self._orbit = robot.orbit
        self._origin = Origin(robot) if robot.orbit else None
        self._pace: Pace | None = None
        self.reference = holding(positions, self.time)
        self._itinerary = Itinerary(self.reference)
        self._mass_scale = 1 + mass_error
        self._thrust_error = thrust_error
        self._min_on_time = min_on_time
        self._open_loop = open_loop
        self._last_read = positions, velocities
        self._wheel_momenta = by_name("wheel", robot.wheels, wheel_momenta or {})
        self._build(robot, robot, scene, scene, tuple(failed_thrusters))
        qpos, qvel = self._controller.coordinates.to_mujoco(positions[None], velocities[None])
        self._resume(qpos[0], qvel[0])

    def change(
        self, robot: Robot, scene: Scene, failed_thrusters: Sequence[str] | None = None, *, by_name: bool = False
    ) -> None:
        """Go on with other payloads, obstacles or thrusters; an error changes nothing.

        The robot has the same joints as before, and `scene` is on the simulator's clock. A free body that was in the
        last scene, or `by_name` one of the same name, keeps its simulated state. One that the robot now holds is
        welded on as it lies, with momentum kept. A payload that is now a body goes on as it moved.
        """
        qpos = self._qpos.copy()
        qvel = self._qvel.copy()
        positions, velocities = self.state()
        present = self.bodies()
        keys = [body.name if by_name else body for body in self._scene.bodies]
        flown: dict[object, FreeBody] = dict(zip(keys, present, strict=True))
        carried = {each.name for each in self.robot.payloads} - {each.name for each in robot.payloads}
        bodies = tuple(
            released_body(self._true_robot, body.name, positions, velocities)
            if body.name in carried
            else flown.get(body.name if by_name else body) or body.after(self.time, self._orbit)
            for body in scene.bodies
        )
        grasped = [body for body in present if any(each.body == body.name for each in robot.payloads)]
        true_robot = with_true_payloads(robot, self._true_robot, grasped, positions)
        momenta = [self._mass_scale * momentum_of(body, qpos[:3]) for body in grasped if robot.base_size]
        momentum = sum(momenta, self._physics.momentum(qpos[:3])) if momenta else None
        now = replace(replace(scene, bodies=()).after(self.time), bodies=bodies)
        self._build(
            robot, true_robot, scene, now, self._failed if failed_thrusters is None else tuple(failed_thrusters)
        )
        self._resume(qpos, qvel)
        if momentum is not None:
            impose_momentum(self._physics, momentum, qpos[:3])

    def reference_for(
        self, trajectory: Trajectory, start: float, *, linear: bool = False, allow_moving_end: bool = False
    ) -> Reference:
        """What would be followed of a trajectory that starts at `start`. See `replacement`."""
        options = {"linear": linear, "allow_moving_end": allow_moving_end}
        return replacement(self.robot, trajectory, start, self.time, self.state(), **options)

    def follow(self, reference: Reference, goal: Goal | None = None, via: Sequence[Goal] = ()) -> None:
        """Begin a flight, or go on with the present one along another reference. `figures` then judge these goals.

        Raises `InputError`, and then changes nothing, if the reference lacks the goals' times.
        """
        itinerary = Itinerary(reference, goal, via)
        if self._open_loop and self.robot.base is BaseMode.ACTUATED and reference.impulses is None:
            raise InputError(
                "an open loop replays a plan's thrusts, or its base efforts in the body's frame: it has none"
            )
        self._itinerary = itinerary
        goes_on = not self.figures.ended and reference.start == self.reference.start
        self.reference = reference
        if self.figures.ended:
            self.figures = Figures()
        self._tune(keep_frame=goes_on)

    def skip_to(self, time: float) -> None:
        """Let the clock, the obstacles and the bodies move on to `time` while the robot stays exactly as it is."""
        qpos, qvel, physics = self._qpos.copy(), self._qvel.copy(), self._physics
        orbit = self._orbit and self._orbit.after(self.time)
        bodies = [body.after(time - self.time, orbit) for body in self.bodies()]
        mujoco.mj_integratePos(physics.model, physics.data.qpos, physics.data.qvel, time - self.time)
        physics.place(bodies)
        physics.data.time += time - self.time
        self._qpos[:], self._qvel[:], self.time = qpos, qvel, time
        if self._origin:
            self._origin.now[:] = self._origin.at(np.array([time]))[0]
        physics.refresh()

    def advance(self, duration: float) -> None:
        """Fly for `duration` seconds, to the nearest `period`, but no further than the end of a flight.

        Raises `IdnpError` if the physics breaks down.
        """
        until = self.time + self.period * round(duration / self.period)
        ended = self.figures.ended
        while until - self.time > self.period / 2 and ended == self.figures.ended:
            self._fly(*self._next_stretch(until))

    def state(self) -> tuple[Array, Array]:
        """The robot's positions and velocities (n,)."""
        self._last_read = self._state_of(self._qpos, self._qvel, self.time)
        return self._last_read

    @property
    def base_position(self) -> Array:
        """That (3,) of a base that flies."""
        return self._qpos[:3].copy()

    def bodies(self) -> tuple[FreeBody, ...]:
        """The free bodies, in the states that they have now."""
        return self._physics.bodies(self._physics.data.qpos, self._physics.data.qvel)

    def efforts(self) -> Array:
        """The efforts (n,) that were commanded for the last period, the base's in the robot's effort frame."""
        return self._controller.efforts(self._commanded)

    def thrusts(self) -> Array:
        """Each thruster's mean thrust (N) in the present control frame."""
        count = len(self.robot.actuation.thrusters)
        return (self._propulsion.mean * self._gains)[:count] if self._propulsion else np.zeros(0)

    def wheel_momenta(self) -> Array:
        """Each wheel's momentum (N m s)."""
        return self._wheel_momenta

    def _build(self, robot: Robot, true_robot: Robot, scene: Scene, now: Scene, failed: tuple[str, ...]) -> None:
        """The controller knows `robot`, and the physics has `true_robot`."""
        controller = Controller(robot, self._origin)
        solid = replace(now, keep_in=())
        gains = thrust_gains(robot, self._thrust_error)
        physics = Physics(
            true_robot, solid, pairs_of(true_robot, solid), origin=self._origin, mass_scale=self._mass_scale
        )
        walls = Physics(true_robot, Scene(keep_in=scene.keep_in)) if scene.keep_in else None
        propulsion = Propulsion(true_robot, solid, self._min_on_time, failed) if robot.actuation.thrusters else None
        self.robot, self._scene, self._failed, self._gains = robot, scene, failed, gains
        self._true_robot = true_robot
        self._physics, self._walls, self._controller, self._propulsion = physics, walls, controller, propulsion
        nq, nv, data = controller.coordinates.nq, controller.coordinates.nv, physics.data
        self._qpos, self._qvel, self._forces = data.qpos[:nq], data.qvel[:nv], data.qfrc_applied[:nv]
        self._commanded: Array = np.zeros(nv)
        self._wrenches = command_wrenches(robot)

    def _resume(self, qpos: Array, qvel: Array) -> None:
        self._qpos[:], self._qvel[:] = qpos, qvel
        if self._propulsion:
            self._physics.wheel_momenta = self._wheel_momenta
        self._physics.refresh()
        self._tune()

    def _tune(self, keep_frame: bool = False) -> None:
        propulsion = self._propulsion
        on_time = propulsion.allocator.min_on_time if propulsion else 0.0
        self._fine = fine_pace(self.robot, self.reference, on_time)
        self._brisk = fine_pace(self.robot, self.reference, on_time, in_the_open=True)
        self.period = self._fine.period
        self._top_acceleration = self.reference.top_acceleration + _SPARE_ACCELERATION
        if not keep_frame:
            self._set_pace(self._fine)
        self.rest = REST
        if propulsion:
            self.rest += 2 * propulsion.allocator.resolution(self._controller.base_inertia)

    def _set_pace(self, pace: Pace) -> None:
        propulsion = self._propulsion
        if self._pace and self._physics.orbit:
            self._physics.orbit.stretch(pace.period / self._pace.period)
        self._pace = pace
        self._physics.model.opt.timestep = pace.period
        authority = propulsion.allocator.authority if propulsion else None
        self._controller.tune(self._qpos, pace.period, self._brisk.frame, authority)
        if propulsion:
            propulsion.tune(pace)

    def _next_stretch(self, until: float) -> tuple[int, bool]:
        """Set the pace. Returns how many steps to fly at it before `until`, and whether they are far from all else."""
        pending = len(self._propulsion.pending) if self._propulsion else 0
        room = min(self._time_in_the_open(), until - self.time)
        if room > 0 and not pending:
            pace, frames = open_pace(self.robot, self.reference, self.time, room, self._brisk, self._physics.body_rate)
            if frames:
                if pace != self._pace:
                    self._set_pace(pace)
                return frames * pace.steps, True
        if self._pace != self._fine:
            self._set_pace(self._fine)
        steps = min(round((until - self.time) / self.period), pending if pending and room > 0 else _BATCH)
        if self.figures.ended:
            return steps, False
        # A plan promises nothing about where obstacles go after its last point, so the flight ends promptly.
        to_end = math.ceil((self.reference.end - self.time) / self.period - 1e-6)
        return min(steps, to_end if to_end > 0 else _SETTLING_BATCH), False

    def _time_in_the_open(self) -> float:
        """For how long (s) a robot in orbit is on track, and near no goal and no thing. Sets how loose it may be."""
        robot = self.robot
        propulsion = self._propulsion
        # Under a payload's load, an arm's light links swing too fast for long steps.
        if not (self._origin and robot.base_size) or robot.payloads or self._walls or self.figures.ended:
            self._controller.looseness = 1.0
            return 0.0
        to_goal = self._itinerary.next_due - _BEFORE_A_GOAL - self.time
        reach = _OPEN_SPACE + (propulsion.reach if propulsion else 0.0)
        at_worst, at_a_coast = self._physics.time_in_the_open(reach, np.array([self._top_acceleration, _COAST_PULL]))
        is_pulsed = propulsion is not None and propulsion.allocator.min_on_time > 0
        looseness = looseness_for(min(to_goal, at_a_coast)) if is_pulsed and self.may_wander else 1.0
        self._controller.looseness = looseness
        return 0.0 if self._controller.error > _ON_TRACK * looseness else max(min(to_goal, at_worst), 0.0)

    def _state_of(self, qpos: Array, qvel: Array, time: float) -> tuple[Array, Array]:
        coordinates, near = self._controller.coordinates, self._last_read
        if self.robot.base_size:
            # Through a pitch of 90° both sets of angles are continuous: only the reference can say which is meant.
            positions, velocities = self.reference.at(np.array([time]), coasting=not self.figures.ended)
            wanted = coordinates.to_mujoco(positions, velocities)[0][0]
            if abs(wanted[3:7] @ qpos[3:7]) > math.cos(_ON_COURSE / 2):
                near = positions[0], velocities[0]
        return coordinates.from_mujoco(qpos, qvel, *near)

    def _fly(self, steps: int, is_far: bool) -> None:
        assert self._pace is not None
        controller, physics, data, propulsion = self._controller, self._physics, self._physics.data, self._propulsion
        period = self._pace.period
        times = self.time + period * np.arange(steps + 1 + (propulsion.steps if propulsion else 0))
        positions, velocities = self.reference.at(times, coasting=self.reference.ends_moving and not self.figures.ended)
        wanted, rates = controller.coordinates.to_mujoco(positions, velocities)
        feed_forward = np.diff(rates, axis=0) / period  # the mean over each period, as the command is held
        planned = self.reference.commands(times, physics.model.nu)
        frames = self._origin.at(times) if self._origin else np.empty((len(times), 0))
        frame = self._origin.now if self._origin else np.empty(0)
        base = self.robot.base_size
        tips = np.empty((steps, 3))
        given = np.empty((steps, len(self._gains)))
        qposes = np.tile(data.qpos, (steps + 1, 1))
        qvels = np.tile(data.qvel, (steps + 1, 1))
        saturated = 0
        centres = {}
        for k in range(steps):
            if propulsion and not propulsion.pending:
                ahead = planned[k : k + propulsion.steps]
                self._begin_frame(propulsion, times[k], wanted[k], rates[k:], ahead, is_far)
            commands = propulsion.pending.pop() if propulsion else planned[k] if self._open_loop and base else None
            wrench = None if commands is None else self._wrenches @ commands
            self._forces[:] = self._commanded = controller.command(
                self._qpos, self._qvel, wanted[k], rates[k], feed_forward[k], wrench
            )
            if commands is None:
                self._forces[:base] *= self._gains[0]
                given[k] = self._gains * controller.thrust
            else:
                self._forces[:base] = 0
                data.ctrl = given[k] = self._gains * commands
            tips[k] = controller.tip
            saturated += controller.saturated or (propulsion is not None and propulsion.allocator.saturated)
            frame[:] = frames[k + 1]
            physics.step()
            qposes[k + 1] = data.qpos
            qvels[k + 1] = data.qvel
            if self.track is not None and (steps - 1 - k) % _TRACK_STRIDE == 0:
                centres[k + 1] = physics.centre()
            if gaps := physics.gaps():
                self._note_contacts(gaps, times[k + 1])
            if self._walls is not None:
                self._note_contacts(self._walls.collide(physics), times[k + 1])
        if any(data.warning[kind].number for kind in _BREAKDOWNS):
            raise IdnpError(f"the simulation broke down before {times[steps]:.2f} s", Status.INTERNAL_ERROR)
        self.time = float(times[steps])
        if propulsion:
            self._wheel_momenta = physics.wheel_momenta
        if self.track is not None:
            rows = np.array(list(centres))
            states = controller.coordinates.rows_from_mujoco(qposes[rows], qvels[rows], positions[rows])
            impulses = np.add.reduceat(given, np.append(0, rows[:-1])) * period
            tables = dict(zip(self._scene.bodies, physics.body_tables(qposes[rows], qvels[rows]), strict=True))
            bodies, others = ({body.name: table[part] for body, table in tables.items()} for part in range(2))
            own = np.array([*centres.values()])
            self.track.append(Track(times[rows], states, own, impulses, bodies, others, frames[rows]))
        if not self.figures.ended:
            errors = np.linalg.norm(tips - tip_pose(self.robot, positions[:steps])[:, :3, 3], axis=1)
            self.figures.add(self.robot, errors, given * period, saturated * period)
            if base:
                strayed = np.linalg.norm(qposes[:, :3] - positions[: steps + 1, :3], axis=1).max()
                self.figures.max_base_error = max(self.figures.max_base_error, float(strayed))
            self._judge(times[0], period, qposes, qvels)

    def _begin_frame(
        self, propulsion: Propulsion, time: float, wanted: Array, rates: Array, planned: Array, is_far: bool
    ) -> None:
        gaps, hits = propulsion.look(self._physics, self._gains, is_far)
        self.figures.add_plumes(hits, time - propulsion.frame - self.reference.start)
        momenta, ends = self._physics.wheel_momenta, rates[[0, propulsion.steps]]
        stored = self.robot.actuation.axes @ momenta
        wrench = self._controller.frame_wrench(self._qpos, self._qvel, wanted, ends, propulsion.frame, stored)
        if propulsion.allocator.min_on_time and not (self._open_loop or is_far or self._controller.holds_a_body):
            self._controller.steady()
        else:
            self._controller.relax()
        if self._open_loop:
            propulsion.replay(planned)
        else:
            propulsion.fire(wrench, planned.mean(axis=0), self._controller.base_inertia, momenta, gaps)

    def _judge(self, begin: float, period: float, qposes: Array, qvels: Array) -> None:
        """Judge the goals between the states of the steps since `begin`, and see whether the flight has ended."""
        coordinates = self._controller.coordinates

        def state_at(due: float) -> tuple[tuple[Array, Array], tuple[FreeBody, ...]]:
            time = min(max(due, begin), self.time)
            step = min(int((time - begin) / period), len(qposes) - 2)
            share = (time - begin) / period - step
            qpos, qvel = (table[step] + share * (table[step + 1] - table[step]) for table in (qposes, qvels))
            state = self._state_of(qpos[: coordinates.nq], qvel[: coordinates.nv], time)
            return state, self._physics.bodies(qpos, qvel)

        is_still = bool((np.abs(self._qvel) < self.rest - (1 - _SETTLED) * REST).all())
        self._itinerary.judge(self.figures, self.robot, self.time, state_at, self.rest, is_still=is_still)

    def _note_contacts(self, pairs: Iterable[tuple[str, str]], time: float) -> None:
        for pair in sorted(pairs):
            self.figures.contacts.setdefault(pair, Contact(*pair, float(time - self.reference.start)))
