"""Several controllers fly as one. The test plays their part, through the interface that an action client fills."""

from contextlib import nullcontext
from dataclasses import replace
from unittest.mock import Mock

import pytest
from simulation.motions import move

from idnp import BASE_JOINTS, Goal, Plan, Query, State, Status
from idnp_ros.contents import Contents
from idnp_ros.controllers import Controller
from idnp_ros.planner.arrival import ArrivalCheck
from idnp_ros.planner.braking import Brake
from idnp_ros.planner.execution import Command, Execution
from idnp_ros.planner.flight import ActiveFlight
from idnp_ros.planner.measurement import Measurement
from idnp_ros.planner.record import GoalRecord, Outcome
from idnp_ros.planner.request import Request, braking_request
from idnp_ros.planner.scene import PlanningScene
from idnp_ros.planner.settings import PlannerParameters
from idnp_ros.refusal import Refusal
from idnp_ros.robot_source import LoadedRobot

ELBOW = Goal(positions={"elbow": 0.1})
EXECUTE = Request({}, 1.0, execute=True)
BRAKE = replace(braking_request(Query(State(), Goal()), Contents(), 1.0), execute=True)


class Puppet:
    def __init__(self):
        self.there, self.commands, self.cancelled = True, [], []

    def is_there(self):
        return self.there

    def send(self, trajectory, stamp, tolerances):
        self.sent = trajectory, stamp, tolerances
        number = len(self.commands)
        self.commands.append(Command(cancel=lambda: self.cancelled.append(number)))
        return self.commands[-1]


class Rig:
    def __init__(self, problem):
        self.base, self.arm, self.halts = Puppet(), Puppet(), []
        self.settings = Mock(now=PlannerParameters(controller_timeout=600.0))
        self.time = 0.0
        self.measured = {"elbow": 0.1}
        self.scene, self.robot = PlanningScene.of(LoadedRobot(problem, True), None), problem.robot
        servers = {
            Controller("base", BASE_JOINTS, "base/action"): self.base,
            Controller("arm", self.robot.joint_names[6:], "arm/action"): self.arm,
        }
        clock = Mock(now=lambda: round(self.time * 1e9), at_most=lambda _: 1.0, held=nullcontext)
        arrival = ArrivalCheck(Mock(now=lambda: (self.scene, None)), Mock(read=self.read))
        self.execution = Execution(servers, self.settings, clock, arrival, lambda flight, _: self.halts.append(flight))

    def read(self, robot):
        if self.measured is None:
            raise Refusal("nothing was heard", "START_INCOMPLETE")
        return Measurement(robot.vector(self.measured), robot.vector({}), (round(self.time * 1e9),) * robot.size)

    def start(self, request=EXECUTE, accepted=True, thrusters_off=None, goal=ELBOW):
        record, motion = GoalRecord(), move(self.robot, {}, {"elbow": 0.1}, 5)
        extras = Contents(thrusters_off=thrusters_off)
        self.flight = ActiveFlight(motion, 0, 0.0, request, Query(State(), goal), extras, self.scene.plus(extras))
        self.execution.start(self.flight, record, Outcome("SUCCESS", "", Plan(Status.SUCCESS, trajectory=motion)))
        self.execution.poll()
        if accepted:
            self.answer(accepted=True)
        return record

    def answer(self, *puppets, **state):
        if state.get("failure") == "":
            self.time = max(self.time, self.flight.trajectory.duration)
        for puppet in puppets or (self.base, self.arm):
            vars(puppet.commands[-1]).update(state)
        self.execution.poll()


@pytest.fixture
def rig(paper_problem):
    return Rig(paper_problem)


def test_the_result_waits_for_the_last_controller(rig):
    record = rig.start()
    rig.answer(rig.arm, failure="")
    assert rig.execution.poll() == (rig.flight, record, False) and not record.flown.done()
    rig.answer(rig.base, failure="")
    assert record.flown.result(0).solved
    assert (rig.execution.flight, rig.halts, rig.base.cancelled, rig.arm.cancelled) == (None, [], [], [])


@pytest.mark.parametrize(
    ("mishap", "code", "words"),
    [
        (lambda rig: rig.answer(rig.arm, accepted=False), "CONTROLLER_REFUSED", "arm refused"),
        (lambda rig: rig.answer(rig.arm, accepted=True, failure="stuck"), "CONTROLLER_ABORTED", "arm aborted: stuck"),
        (lambda rig: setattr(rig.arm, "there", False), "CONTROLLER_ABSENT", "nothing serves arm/action"),
        (
            lambda rig: setattr(rig.settings, "now", PlannerParameters(controller_timeout=-1.0)),
            "CONTROLLER_ABSENT",
            "arm did not answer",
        ),
    ],
)
def test_if_one_fails_none_flies_on(rig, mishap, code, words):
    record = rig.start(accepted=False)
    rig.answer(rig.base, accepted=True)
    mishap(rig)
    assert rig.execution.poll() is None
    outcome = record.flown.result(0)
    assert outcome.code == code and words in outcome.message and not outcome.solved
    assert rig.base.cancelled == [0] and rig.halts == [rig.flight]


def test_nothing_is_sent_while_one_is_absent(rig):
    rig.arm.there = False
    with pytest.raises(Refusal, match="arm is absent"):
        rig.execution.check(rig.robot)
    assert rig.start(accepted=False).flown.result(0).code == "CONTROLLER_ABSENT"
    assert rig.base.commands == []


def test_one_that_refuses_a_replacement_does_not_fly_the_old_trajectory_on(rig):
    old, new = rig.start(), rig.start(accepted=False)
    rig.answer(rig.base, accepted=True)
    rig.answer(rig.arm, accepted=False)
    assert (old.flown.result(0).code, new.flown.result(0).code) == ("REPLACED", "CONTROLLER_REFUSED")
    assert rig.base.cancelled == [1] and 0 in rig.arm.cancelled


def test_the_base_s_controller_is_cancelled_when_the_thrusters_go_off(rig):
    rig.start()
    rig.start(accepted=False, thrusters_off=True)
    assert (len(rig.base.commands), rig.base.cancelled, len(rig.arm.commands), rig.arm.cancelled) == (1, [0], 2, [])


def test_a_cancel_does_not_brake_the_goal_that_has_taken_over(rig):
    braked = []

    def serve(request, *_):
        braked.append(request.brakes)
        rig.start()
        raise Refusal("another trajectory is being flown", "REPLACED")

    situation, settings = Mock(now=lambda: (rig.scene, rig.flight)), Mock(now=PlannerParameters())
    brake = Brake(situation, Mock(serve=serve), rig.execution, None, Mock(now=lambda: 0), settings)
    record, first = rig.start(), rig.flight
    assert rig.execution.cancel(record)
    assert brake.apply(any_flight=False).result(60).code == "REPLACED"
    assert braked == [first] and record.flown.result(0).code == "CANCELLED"
    assert rig.execution.flight is rig.flight is not first and not rig.execution.is_ending


@pytest.mark.parametrize(("cancelled", "code"), [(True, "CANCELLED"), (False, "STOPPED")])
def test_a_goal_that_is_braked_ends_when_the_braking_does(rig, cancelled, code):
    record = rig.start()
    assert not rig.execution.cancel(GoalRecord())
    assert not cancelled or rig.execution.cancel(record)
    rig.start(BRAKE)
    rig.base.commands[0].failure = "preempted"
    assert rig.execution.poll() == (rig.flight, record, True)
    rig.answer(failure="")
    assert record.flown.result(0).code == code and rig.halts == []


def test_a_halt_cancels_only_the_flight_of_its_own_goal(rig):
    old, new = rig.start(), rig.start()
    rig.execution.halt(old, "CANCELLED", "no braking plan")
    assert rig.execution.poll()
    rig.execution.halt(new, "CANCELLED", "no braking plan")
    assert not rig.execution.poll() and new.flown.result(0).code == "CANCELLED"
    assert rig.base.cancelled == rig.arm.cancelled == [1]


def test_a_replanned_flight_keeps_its_goal_and_gives_it_the_trajectory_that_was_flown(rig):
    record = rig.start()
    rig.start(replace(EXECUTE, resumes=rig.flight))
    assert not record.flown.done()
    rig.answer(failure="")
    assert record.flown.result(0).plan.trajectory is rig.flight.trajectory


def test_each_controller_is_sent_the_goal_s_tolerances_and_a_time_to_meet_them(rig):
    rig.start()
    positions, time = rig.arm.sent[2]
    assert positions == {"shoulder_yaw": 0.05, "shoulder_pitch": 0.05, "elbow": 0.01} and time == 15


@pytest.mark.parametrize("by_tip", [False, True])
@pytest.mark.parametrize("settles", [False, True])
def test_a_stalled_arm_is_no_success_whatever_its_controller_says(rig, by_tip, settles):
    tip = tuple(rig.robot.link_pose("tcp", {"elbow": 0.1})[:3, 3])
    record = rig.start(goal=Goal(tip) if by_tip else ELBOW)
    rig.measured = {"elbow": 0.08}
    rig.answer(failure="")
    assert not record.flown.done()
    rig.measured = {"elbow": 0.1} if settles else rig.measured
    rig.time += 15.1
    rig.execution.poll()
    outcome = record.flown.result(0)
    assert outcome.code == ("SUCCESS" if settles else "GOAL_NOT_REACHED") and outcome.solved == settles
    assert settles or ("the tolerance is 0.001 m" if by_tip else "0.02 rad from its goal") in outcome.message


def test_a_success_that_could_not_be_measured_says_so(rig):
    record = rig.start()
    rig.measured = None
    rig.answer(failure="")
    assert record.flown.result(0).solved and "not compared" in record.flown.result(0).message


def test_a_controller_that_never_ends_is_cancelled_at_the_deadline(rig):
    record = rig.start()
    rig.answer(rig.base, failure="")
    rig.time += 15.9
    assert rig.execution.poll()
    rig.time += 0.2
    assert not rig.execution.poll() and rig.arm.cancelled == [0]
    assert record.flown.result(0).code == "EXECUTION_TIMED_OUT" and "arm" in record.flown.result(0).message
