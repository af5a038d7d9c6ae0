"""Whole flights under guidance, judged against a true client that guidance is not told."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from sensing import poses_of

import idnp
from idnp.files.dialogue import answer
from idnp.guidance.correction import corrected
from idnp.guidance.intent import Intent, Miss
from idnp.guidance.prover import Prover
from idnp.guidance.replanner import Replanner
from idnp.model.kinematics import centre_of_mass, tip_pose
from idnp.problem.handover import grasp as grasp_of
from idnp.simulation import draw_body

PERIOD = 0.5
SIGMAS = (0.006, 0.005)
SETTINGS = idnp.GuidanceSettings(planning_lead=5.0, replanning_lead=4.0, watch_sigma=0.05)


@pytest.fixture(scope="module")
def example():
    """The example, from nearby and in less time."""
    problem = idnp.load_problem(Path(__file__).parents[2] / "config" / "guided.yaml")
    query = problem.queries[0]
    start = replace(query.start, positions={**query.start.positions, "base_y": -11})
    return idnp.Planner(problem.robot), replace(query, start=start, max_duration=190.0)


class Flight:
    """A robot that flies its plans exactly. `struck` is the true client from the time `kicked` on."""

    def __init__(self, example, query=None, settings=SETTINGS):
        planner, usual = example
        self.robot = planner.robot
        self.query = query or usual
        self.guidance = idnp.Guidance(self.robot, self.query, settings, planner=planner)
        self.true = self.struck = draw_body(self.query.scene.bodies[0], 3)
        self.kicked = 0.0
        self.random = np.random.default_rng(0)
        self.now = 0.0
        self.spliced = self.guidance.update(0.0).plan

    def step(self, sees=True, state=None):
        self.now += PERIOD
        poses = poses_of(self.struck, [self.now], self.random, SIGMAS, self.robot.orbit, self.kicked) if sees else []
        output = self.guidance.update(self.now, poses, state)
        assert output.errors == ()
        assert self.reasons("error") == []
        if output.plan is not None:
            assert output.start >= self.now + 0.5
            if output.from_measurement:
                self.spliced = self.spliced.until(output.start - 1e-3).resumed(output.plan, output.start)
            else:
                self.spliced = self.spliced.until(output.start).then(output.plan)  # which raises unless they meet
        return output

    def run(self, until=lambda: False, sees=True):
        while self.now + PERIOD < self.guidance.end_time and not until():
            self.step(sees)
        return self

    def tip_is_within(self, distance):
        target = self.struck.motion(self.robot.orbit).pose(self.now - self.kicked) @ (1.0, 0, -0.4, 1)
        return np.linalg.norm(tip_pose(self.robot, self.spliced.curve(self.now))[:, 3] - target) < distance

    def kick(self, change):
        struck = self.true.after(self.now, self.robot.orbit)
        self.struck = replace(struck, angular_velocity=np.add(struck.angular_velocity, change))
        self.kicked = self.now

    def faults(self, flown=None, **changes):
        """Those of the flight since the kick, against the true client. The robot is under feedback."""
        flown = replace(flown or self.spliced, efforts=None).after(self.kicked)
        scene = replace(self.query.scene, bodies=[self.struck])
        query = replace(self.query, start=flown.state_at(0.0), scene=scene, **changes)
        return [fault for fault in idnp.verify(self.robot, query, flown).faults if fault.kind != "replay"]

    def assert_escapes(self, flown=None):
        flown = flown or self.spliced
        faults = self.faults(flown, goal=idnp.Goal(), approach=None, max_duration=np.inf)
        assert [fault for fault in faults if fault.kind != "rest"] == []
        centres = centre_of_mass(self.robot, flown.curve(flown.duration + np.array([-1e-3, 0.0])))
        state = np.append(centres[1], (centres[1] - centres[0]) / 1e-3)
        state -= self.struck.motion(self.robot.orbit).centre.states([flown.duration - self.kicked])[0, 9:15]
        path = self.robot.environment.coast(np.arange(0, self.query.abort.horizon, 2.0)) @ state
        assert np.linalg.norm(path[:, :3], axis=1).min() > self.query.abort.distance

    def reasons(self, action):
        return [each.reason for each in self.guidance.log if each.action == action]


def test_a_capture_meets_the_goal_and_has_an_escape_all_the_way(example):
    flight = Flight(example)
    flight.run(until=lambda: flight.tip_is_within(0.5))
    assert flight.guidance.phase is idnp.GuidancePhase.APPROACH
    flight.assert_escapes()  # what is flown if guidance never answers again
    flight.run()
    assert flight.guidance.phase is idnp.GuidancePhase.APPROACH
    assert len(flight.reasons("capture")) == 1
    assert flight.faults() == []
    assert flight.guidance.flown.positions[-1] == pytest.approx(flight.spliced.positions[-1])
    flight.assert_escapes(flight.spliced.then(flight.guidance.escape))


def test_silence_in_the_corridor_ends_in_an_abort(example):
    flight = Flight(example)
    flight.run(until=lambda: flight.tip_is_within(1.0))
    last_seen = flight.now
    flight.run(until=lambda: flight.guidance.phase is idnp.GuidancePhase.ABORT, sees=False)
    assert flight.now == last_seen + flight.query.abort.patience
    assert flight.reasons("abort") == ["no pose of client has been usable for 5.0 s"]
    flight.assert_escapes()


def test_a_kick_is_noticed_and_the_flight_stays_safe(example):
    flight = Flight(example)
    flight.run(until=lambda: flight.tip_is_within(3.0))
    flight.kick((0.0, 0.003, 0.0))
    flight.run()
    assert len(flight.reasons("restart")) == 1
    if flight.guidance.phase is idnp.GuidancePhase.ABORT:
        flight.assert_escapes()
    else:
        assert flight.faults() == []


def test_after_a_kick_with_time_to_spare_the_robot_backs_off_and_tries_again(example):
    planner, query = example
    settings = replace(SETTINGS, retry_time=100.0, time_reserve=0.6)
    flight = Flight((planner, replace(query, max_duration=450.0)), settings=settings)
    flight.run(until=lambda: flight.tip_is_within(4.0))
    flight.kick((0.0, 0.003, 0.0))
    flight.run(until=lambda: flight.reasons("restart"))
    assert "tumble has changed" in flight.reasons("retreat")[0]
    assert flight.guidance.phase is idnp.GuidancePhase.OBSERVE
    flight.run()
    assert len(flight.reasons("capture")) == 1
    assert flight.faults() == []


def test_a_late_correction_that_misses_the_goal_gives_way_to_a_later_arrival(example, monkeypatch):
    planner, query = example
    flight = Flight((planner, replace(query, max_duration=450.0)), settings=replace(SETTINGS, time_reserve=0.6))
    flight.run(until=lambda: flight.guidance.intent)
    start, plan = flight.guidance.intent
    first_end = start + plan.duration

    def missing(task, rest, planned_for, *others):
        body = task.query.scene.bodies[0]
        aside = replace(body, xyz=np.add(body.xyz, (0.0, 0.0, 0.03))).motion(task.robot.orbit)
        is_late = first_end - 20 < flight.now < first_end
        return corrected(task, rest, aside, 0.0, True) if is_late else corrected(task, rest, planned_for, *others)

    monkeypatch.setattr("idnp.guidance.pilot.corrected", missing)
    monkeypatch.setattr(Miss, "matters", lambda miss, goal: flight.now < first_end or miss.shift > 0.003)
    flight.run()
    assert any("not enough" in reason for reason in flight.reasons("replan"))
    assert len(flight.reasons("capture")) == 1
    assert flight.spliced.duration > first_end + 1
    assert flight.faults() == []


def test_an_urgent_plan_may_start_before_one_that_is_already_in_force(example):
    flight = Flight(example)
    flight.run(until=lambda: flight.guidance.intent)
    start, plan = flight.guidance.intent
    rest = Intent(start, plan, None).rest(start - 2.0, flight.guidance.flown)
    assert rest.duration == pytest.approx(plan.duration + 2.0)
    assert rest.positions[0] == pytest.approx(flight.spliced.curve(start - 2.0))
    assert rest.positions[-1] == pytest.approx(plan.positions[-1])


def test_an_arrival_that_leaves_no_escape_gives_way_to_another(example):
    planner, query = example
    exact = replace(query.scene, bodies=[replace(query.scene.bodies[0], uncertainty=None)])
    query = replace(query, scene=exact, abort=None)
    refused = []

    def suits(plan):
        refused.append(plan.duration)
        return len(refused) > 1

    plan = Replanner(planner, query).search(query, 0.0, suits)
    assert abs(plan.trajectory.duration - refused[0]) >= 19.9


def test_failed_thrusters_are_not_fired_again_and_a_request_aborts(example):
    flight = Flight(example)
    flight.run(until=lambda: flight.guidance.phase is idnp.GuidancePhase.APPROACH)
    start, plan = flight.guidance.intent
    busiest = int(plan.thrusts.sum(axis=0).argmax())
    failed = flight.now
    flight.guidance.fail_thrusters([flight.robot.thrusters[busiest].name])
    flight.run(until=lambda: flight.now > start + 15)
    flight.guidance.abort("the operator said so")
    assert flight.step().plan is not None
    assert flight.guidance.phase is idnp.GuidancePhase.ABORT
    assert flight.reasons("abort") == ["the operator said so"]
    assert not flight.spliced.after(failed + 2).thrusts[:, busiest].any()
    flight.assert_escapes()


def test_a_retreat_is_followed_by_another_try(example, monkeypatch):
    flight = Flight(example, replace(example[1], max_duration=500.0))
    flight.run(until=lambda: flight.guidance.phase is idnp.GuidancePhase.APPROACH)
    with monkeypatch.context() as patch:
        patch.setattr(Prover, "stretch_fault", lambda *_: idnp.Fault("clearance", 0.0, "something is in the way"))
        patch.setattr(Replanner, "_plan", lambda *_: idnp.Plan(idnp.Status.NOT_FOUND))
        flight.run(until=lambda: flight.reasons("retreat"))
    assert flight.guidance.phase is idnp.GuidancePhase.OBSERVE
    flight.assert_escapes()
    flight.run(until=lambda: flight.guidance.phase is not idnp.GuidancePhase.OBSERVE)
    assert flight.guidance.phase is idnp.GuidancePhase.APPROACH


def test_a_mission_goes_on_to_the_detumble(example):
    query = example[1]
    grasp = replace(query.goal, approach=query.approach, attach=[idnp.Attach(body="client")])
    scene = replace(query.scene, bodies=[replace(query.scene.bodies[0], mass=900.0)])
    flight = Flight(
        example, replace(query, via=[grasp], goal=idnp.Goal(), approach=None, scene=scene, max_duration=400.0)
    )
    flight.run(until=lambda: flight.reasons("capture"))
    flown = flight.guidance.flown
    assert not flown.velocities[-1].any()
    held = flight.guidance.estimate(time=flown.arrivals[0] + grasp.hold).body
    shares = np.array(held.inertia[:3]) / flight.true.inertia[:3]
    assert np.ptp(shares) < np.ptp(np.divide(query.scene.bodies[0].inertia[:3], flight.true.inertia[:3]))
    after = flown.time.searchsorted(flown.arrivals[0] + grasp.hold + 5e-4)
    state = flown.rows(slice(after)).end
    jumped = grasp_of(flight.robot, idnp.Scene(bodies=[held]), state, grasp.attach[0])[2]
    assert flown.velocities[after] == pytest.approx(flight.robot.vector(jumped.velocities), abs=1e-3)


def test_a_lost_estimate_aborts(example):
    flight = Flight(example)
    flight.run(until=lambda: flight.guidance.phase is idnp.GuidancePhase.APPROACH)
    flight.struck = replace(flight.true, xyz=(0.0, 1.5, 0.0))
    flight.run(until=lambda: flight.guidance.phase is idnp.GuidancePhase.ABORT)
    assert flight.reasons("abort") == ["the estimate of client is lost"]
    flight.assert_escapes()


def test_a_robot_that_has_strayed_goes_on_from_where_it_is(example):
    flight = Flight(example)
    assert flight.step(state=idnp.State({"base_x": 0.01})).plan is None
    output = flight.step(state=idnp.State({"base_x": 0.8}, {"base_x": 0.02}))
    assert output.from_measurement
    assert output.plan.positions[0, 0] == pytest.approx(0.8 + 0.02 * (output.start - flight.now), abs=1e-4)
    assert output.plan.velocities[0, 0] == pytest.approx(0.02, abs=1e-4)


POSE = {"body": "client", "stamp": 1.0, "xyz": [0, 0, 0], "quaternion": [0, 0, 0, 1]}
POSE |= {"position_sigma": 0.1, "attitude_sigma": 0.1}
BAD_LINES = {
    b"{oops": "it is not JSON",
    b"": "it is not JSON",
    b"\xff\xfe\x00": "it is not JSON",
    b"[1, 2]": "one JSON object",
    b"[" * 100_000: "it is not JSON",
    b'{"poses": []}': "it has no `time`",
    b'{"time": "soon"}': "time must be",
    b'{"time": NaN}': "time must be",
    b'{"time": 0.25}': "time must not run backwards",
    b'{"time": 1e6}': "the flight ends at",
    b'{"time": 1, "pose": []}': "unknown key",
    b'{"time": 1, "poses": 3}': "must be a list",
    b'{"time": 1, "abort": "yes"}': "true or false",
    b'{"time": 1, "failed_thrusters": ["nozzle"]}': "unknown thruster",
    b'{"time": 1, "state": {"positions": {"knee": 1}}}': "unknown joint",
    b'{"time": 1, "state": {"positions": [1]}}': "positions must be",
}
BAD_POSES = [
    ({"body": "comet"}, "unknown body"),
    ({"body": ["client"]}, "name must be"),
    ({"quaternion": [0, 0, 0, 0]}, "has no length"),
    ({"quaternion": [0, 0, 1]}, "four numbers"),
    ({"position_sigma": 0}, "position_sigma must be"),
    ({"xyz": [0, 0, None]}, "xyz"),
    ({"xyz": [1e300, 0, 0]}, "xyz"),
    ({"stamp": 9.0}, "later than the time"),
    ({"stamp": 0.5}, "has been given already"),
]


def test_bad_lines_get_a_clear_answer_and_change_nothing(example):
    flight = Flight(example)
    flight.step()
    guidance = flight.guidance
    before = guidance.estimate(time=5.0).covariance
    with_poses = {json.dumps({"time": 1, "poses": [POSE | change]}).encode(): cause for change, cause in BAD_POSES}
    for line, cause in (BAD_LINES | with_poses).items():
        found = json.loads(answer(guidance, line))
        assert found.keys() == {"phase", "errors"}, line[:80]
        assert found["phase"] == "observe"
        assert cause in found["errors"][0]
    assert (guidance.estimate(time=5.0).covariance == before).all()
    assert json.loads(answer(guidance, b'\xef\xbb\xbf{"time": 1.5}\r\n')) == {"phase": "observe"}
    last = json.loads(answer(guidance, b'{"time": 2, "abort": true}'))
    assert last["phase"] == "abort"
    assert last["start"] >= 2.5
    assert last["plan"]["time"][0] == 0


@pytest.mark.parametrize(
    ("changes", "cause"),
    [({"abort": None}, "needs an `abort` rule"), ({"goal": idnp.Goal(), "approach": None}, "in a body's `frame`")],
)
def test_a_query_that_cannot_be_guided_is_refused(example, changes, cause):
    with pytest.raises(idnp.InputError, match=cause):
        Flight(example, replace(example[1], **changes))
