"""Soak the planner node: goals from several client processes, with cancels, bad goals, scene changes and lost workers.

With --execute, which needs control_msgs, a simulator runs too, and some goals are flown through its controllers.

Run it in a built and sourced workspace. It exits with 1 if a goal has no result or the wrong one, if a success fails
the verifier, or if memory grows.
"""

import argparse
import contextlib
import math
import multiprocessing
import os
import queue
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import psutil
import rclpy
from action_msgs.msg import GoalStatus
from diagnostic_msgs.msg import DiagnosticArray
from idnp_ros.action import PlanTrajectory
from idnp_ros.srv import UpdateScene
from rclpy.action import ActionClient

from idnp.files.example import example_problem
from idnp.files.problem import read_problem
from idnp.geometry.build import build_robot
from idnp.geometry.scene import Obstacle
from idnp.model.config import Payload
from idnp.model.shapes import Sphere
from idnp.problem.goal import Goal
from idnp.problem.query import Query, State
from idnp.problem.trajectory import Trajectory
from idnp_ros import running
from idnp_ros.client.result import PendingResult
from idnp_ros.messages.conversions import state_to_msg
from idnp_ros.messages.goals import goal_to_msg
from idnp_ros.messages.results import CODE_NAMES, plan_from_msg
from idnp_ros.messages.scene import obstacle_to_msg, payload_to_msg

PATIENCE = 900.0  # s: a first start compiles
GROWTH, LONG_RUN = 1.1, 200  # the most that memory may grow by, in a run of at least so many goals
# By the share of the run. All are in the first half, so that the last workers live long enough to show a leak.
LOSSES = {
    0.1: ("planner", signal.SIGKILL),
    0.2: ("guard", signal.SIGKILL),
    0.3: ("planner", signal.SIGSTOP),
    0.4: ("planner", signal.SIGKILL),
    0.5: ("planner", signal.SIGKILL),
}
SHORT_RUN_LOSSES = {0.3: ("planner", signal.SIGKILL)}
LOST = {"WORKER_DIED", "WORKER_HUNG"}
FLOWN = {"SUCCESS", "REPLACED", *LOST}
TOOL = Payload("tool", "tcp", Sphere(0.05), 2.0, (0.06, 0.0, 0.0))
BAD = [
    ("UNKNOWN_JOINT", {"goal": Goal(positions={"knee": 0.0})}),
    ("START_IN_COLLISION", {"start": State({"base_x": 6.5})}),
    ("GOAL_IN_COLLISION", {"goal": Goal((6.9, 0.0, 0.0))}),
]


@dataclass
class Record:
    """One goal. `expected` holds the codes that it may end with; `latency` is that of a cancel or of a refusal."""

    kind: str
    query: Query
    expected: set[str]
    code: str = ""
    message: str = ""
    consistent: bool = False
    latency: float | None = None
    scene_version: int = 0
    trajectory: Trajectory | None = None


def draw(random, example, executes):
    """A goal from the free space before the wall, through the slot or to another place there."""
    places = random.uniform((0, -3, 0), (3, 3, 1.5), (2, 3)).tolist()
    start, end = (dict(zip(("base_x", "base_y", "base_z"), place, strict=True)) for place in places)
    goal = example.goal if random.random() < 0.6 else Goal(positions=end)
    query = replace(example, start=State({**example.start.positions, **start}), goal=goal)
    if executes and random.random() < 0.15:
        swing = Goal(positions={"shoulder_yaw": random.uniform(-0.2, 0.2), "base_y": random.uniform(-0.1, 0.1)})
        query = replace(example, goal=swing, max_duration=30.0)
        if random.random() < 0.4:
            # On a busy machine, a short braking plan may be over by the time that it reaches the controllers.
            return Record("braked", query, {"CANCELLED", "CONTROLLER_REFUSED", *FLOWN})
        return Record("executed", query, FLOWN)
    kind = random.choice(["good", "cancelled", "bad"], p=[0.65, 0.15, 0.2])
    if kind != "bad":
        return Record(kind, query, {"SUCCESS", "CANCELLED", *LOST} if kind == "cancelled" else {"SUCCESS", *LOST})
    code, change = BAD[random.integers(len(BAD))]
    return Record(kind, replace(query, **change), {code})


def spin(node, condition, seconds):
    until = time.monotonic() + seconds
    while not condition() and (left := until - time.monotonic()) > 0:
        rclpy.spin_once(node, timeout_sec=min(left, 0.1))


def answer(node, future):
    spin(node, future.done, PATIENCE)
    if not future.done():
        raise TimeoutError("the planner did not answer")
    return future.result()


def send(node, client, record, joints, random, publishes):
    start, goal = state_to_msg(record.query.start, joints), goal_to_msg(record.query.goal)
    message = PlanTrajectory.Goal(start=start, goal=goal, timeout=[60.0], publish=publishes and random.random() < 0.2)
    steps = []
    if record.kind in ("executed", "braked"):
        message = PlanTrajectory.Goal(goal=goal, timeout=[60.0], max_duration=[record.query.max_duration], execute=True)
    began = time.monotonic()
    handle = answer(node, client.send_goal_async(message, lambda msg: steps.append(msg.feedback.step)))
    if not handle.accepted:
        return replace(record, code="REJECTED")
    pending = PendingResult(handle)
    if record.kind == "braked":
        spin(node, lambda: "executing" in steps or pending.done(), PATIENCE)
    if record.kind in ("cancelled", "braked"):
        spin(node, pending.done, random.uniform(0, 0.5))
        began = time.monotonic()
        answer(node, handle.cancel_goal_async())
    reply = answer(node, pending)
    code, elapsed = CODE_NAMES[reply.result.error_code], time.monotonic() - began
    status = {"SUCCESS": GoalStatus.STATUS_SUCCEEDED, "CANCELLED": GoalStatus.STATUS_CANCELED}
    again = answer(node, PendingResult(handle))
    return replace(
        record,
        code=code,
        message=reply.result.error_msg,
        consistent=reply.status == status.get(code, GoalStatus.STATUS_ABORTED) and again == reply,
        latency=elapsed if record.kind == "bad" or (record.kind, code) == ("cancelled", "CANCELLED") else None,
        scene_version=reply.result.scene_version,
        trajectory=plan_from_msg(reply.result).trajectory,
    )


def run_client(namespace, seed, count, records, executes):
    rclpy.init(args=[])
    node, random = rclpy.create_node(f"client_{seed}", namespace=namespace), np.random.default_rng(seed)
    client, problem = ActionClient(node, PlanTrajectory, running.PLAN_ACTION), read_problem(example_problem())[1]
    client.wait_for_server(PATIENCE)
    for _ in range(count):
        record = draw(random, problem.queries[0], executes)
        # With a robot that is measured, a plan from another start cannot be published.
        records.put(send(node, client, record, problem.robot.joint_names, random, publishes=not executes))


class Operator:
    """Changes the scene, keeps each version of it, and reads the node's diagnostics."""

    def __init__(self, namespace):
        self.node, self._name = rclpy.create_node("operator", namespace=namespace), f"{namespace}/idnp_planner"
        self._update = self.node.create_client(UpdateScene, running.UPDATE_SCENE)
        self.node.create_subscription(DiagnosticArray, running.DIAGNOSTICS, self._hear, running.RELIABLE)
        self._random, self._status, self._since = np.random.default_rng(0), None, 0.0
        self.scenes = {0: ((), ())}  # by version: the obstacles and payloads that were added

    def _hear(self, msg, info):
        if msg.status[0].name == self._name and info["source_timestamp"] / 1e9 > self._since:
            self._status = {"message": msg.status[0].message} | {v.key: v.value for v in msg.status[0].values}

    def status(self, condition):
        """The first status from now on that meets a condition."""
        self._status, self._since = None, time.time()
        while not (self._status and condition(self._status)):
            if time.time() > self._since + PATIENCE:
                raise TimeoutError(f"the planner's last status was {self._status}")
            rclpy.spin_once(self.node, timeout_sec=0.1)
        return self._status

    def change_scene(self):
        """Add, move or remove a ball behind the slot, and now and then attach or release a tool."""
        had_ball, had_tool = map(bool, self.scenes[max(self.scenes)])
        xyz = tuple(self._random.uniform((9.8, -2, 2.6), (10.4, 2, 3.6)).tolist())
        balls = (Obstacle("ball", Sphere(0.3), xyz),) if self._random.random() < 0.8 else ()
        tools = (TOOL,) if had_tool != (self._random.random() < 0.1) else ()
        request = UpdateScene.Request(
            remove_obstacles=["ball"] * (had_ball and not balls),
            release_payloads=["tool"] * (had_tool and not tools),
            obstacles=list(map(obstacle_to_msg, balls)),
            attach_payloads=list(map(payload_to_msg, tools)),
        )
        self._update.wait_for_service(PATIENCE)
        response = answer(self.node, self._update.call_async(request))
        if not response.success:
            raise RuntimeError(response.message)
        self.scenes[response.version] = balls, tools

    def worker(self, name):
        status = self.status(lambda status: status[name] in ("idle", "working"))
        return psutil.Process(int(status[f"{name} pid"]))


@contextlib.contextmanager
def started(name, namespace, *options):
    command = [sys.executable, "-m", f"idnp_ros.{name}.node", "--ros-args", "-r", f"__ns:={namespace}", *options]
    with tempfile.NamedTemporaryFile("w", prefix="soak_", suffix=".log", delete=False) as log:
        print(f"the {name}'s output goes to {log.name}", flush=True)
        process = psutil.Popen([*command, "-p", f"problem:={example_problem()}"], stdout=log, stderr=subprocess.STDOUT)
    try:
        yield process
    finally:
        process.send_signal(signal.SIGINT)
        process.wait(PATIENCE)


def next_record(inbox, clients):
    """A client gives up by itself if the planner does not answer, so it is enough to watch the clients."""
    while True:
        ended = [client.exitcode for client in clients]
        if any(ended):
            raise RuntimeError(f"a client failed, with the error above; their exit codes are {ended}")
        try:
            return inbox.get(timeout=1.0)
        except queue.Empty:
            if None not in ended:
                raise


def soak(operator, node, namespace, goals, client_count, executes):
    """The records, and by process id the resident megabytes of the node and its workers as the goals ended."""
    context = multiprocessing.get_context("spawn")
    inbox = context.Queue(maxsize=client_count)  # so that the clients cannot run far ahead of the changes
    clients = []
    for seed in range(client_count):
        share = len(range(seed, goals, client_count))
        clients.append(context.Process(target=run_client, args=(namespace, seed, share, inbox, executes), daemon=True))
        clients[-1].start()
    records, memory, losses = [], {}, dict(LOSSES if goals >= LONG_RUN else SHORT_RUN_LOSSES)
    for count in range(1, goals + 1):
        records.append(next_record(inbox, clients))
        for process in (node, *node.children()):
            with contextlib.suppress(psutil.NoSuchProcess):
                memory.setdefault(process.pid, []).append(process.memory_info().rss / 1e6)
        if count % 4 == 0:
            operator.change_scene()
        if losses and count >= min(losses) * goals:
            name, number = losses.pop(min(losses))
            operator.worker(name).send_signal(number)
    return records, memory


def invalid(records, scenes):
    """The successes that fail the verifier in the scene that they name."""
    from idnp.verification.verifier import Verifier  # the clients do without Numba

    config = read_problem(example_problem())[0]
    verifiers = {tools: Verifier(build_robot(replace(config, payloads=tools))) for tools in ((), (TOOL,))}
    for record in (record for record in records if record.code == "SUCCESS"):
        balls, tools = scenes[record.scene_version]
        scene = replace(record.query.scene, obstacles=record.query.scene.obstacles + balls)
        query, flown = replace(record.query, scene=scene), record.trajectory
        if record.kind in ("executed", "braked"):  # from wherever the robot was, and with the lead-in's time on top
            start = (
                dict(zip(flown.joint_names, table[0], strict=True)) for table in (flown.positions, flown.velocities)
            )
            query = replace(query, start=State(*start), max_duration=math.inf)
        if not verifiers[tools].check(query, flown).ok:
            yield record


def report(records, scenes, status, memory):
    """Print the figures, and give the checks that failed."""
    codes, restarts = Counter(record.code for record in records), int(status["planner restarts"])
    counted = {key[6:].upper(): int(value) for key, value in status.items() if key.startswith("goals ")}
    print(f"{len(records)} goals: {dict(codes.most_common())}")
    print(f"{len(scenes) - 1} scene changes; restarts: planner {restarts}, guard {status['guard restarts']}")
    if flown := Counter(record.code for record in records if record.kind in ("executed", "braked")):
        print(f"{flown.total()} of them executed: {dict(flown.most_common())}")
    for kind in ("cancelled", "bad"):
        if times := [1e3 * r.latency for r in records if r.kind == kind and r.latency is not None]:
            print(f"{len(times)} {kind} goals answered in {np.median(times):.0f} ms (median), {max(times):.0f} at most")
    checks = {
        "every goal has one result, as the node counts it": codes == counted and all(r.consistent for r in records),
        "every code is as expected": all(record.code in record.expected for record in records),
        "a lost worker costs at most one goal": sum(codes[code] for code in LOST) <= restarts,
        "every success passes the verifier": codes["SUCCESS"] > 0 and not list(invalid(records, scenes)),
    }
    for name, samples in memory.items() if len(records) >= LONG_RUN else ():
        _, early, _, _, late = (np.median(part) for part in np.array_split(samples, 5))
        print(f"{name}: {early:.0f} MB in the second fifth of its {len(samples)} goals, {late:.0f} MB in the last")
        checks[f"the {name}'s memory is flat"] = late <= GROWTH * early
    for record in (record for record in records if record.code not in record.expected):
        print(f"a goal that was to be {record.kind} ended with {record.code}: {record.message}")
    for check, passed in checks.items():
        print(f"{'ok' if passed else 'FAILED':<7}{check}")
    return [check for check, passed in checks.items() if not passed]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--goals", type=int, default=500)
    parser.add_argument("--clients", type=int, default=4, choices=range(1, 9))
    parser.add_argument("--execute", action="store_true")
    arguments = parser.parse_args()
    os.environ.update(ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST", ROS_DOMAIN_ID=str(60 + os.getpid() % 10))
    os.environ.pop("ROS_STATIC_PEERS", None)
    rclpy.init(args=[])
    namespace = f"/soak_{os.getpid()}"
    with contextlib.ExitStack() as nodes:
        options = []
        if arguments.execute:
            controllers = ["--params-file", str(example_problem().with_name("controllers.yaml"))]
            options += controllers
            for parameter in "use_sim_time:=true", "state_timeout:=30", "controller_timeout:=30":
                options += ["-p", parameter]
            nodes.enter_context(started("simulator", namespace, *controllers, "-p", "speed:=10"))
        node = nodes.enter_context(started("planner", namespace, *options))
        operator = Operator(namespace)
        operator.status(lambda status: status["message"] == "ready")
        records, memory = soak(operator, node, namespace, arguments.goals, arguments.clients, arguments.execute)
        # Not "ready": the last flight may be blocked for as long as it lasts.
        status = operator.status(lambda status: status["planner"] == status["guard"] == "idle")
    pids = {"node": node.pid} | {name: int(status[f"{name} pid"]) for name in ("planner", "guard")}
    return 1 if report(records, operator.scenes, status, {name: memory.get(pid) for name, pid in pids.items()}) else 0


if __name__ == "__main__":
    sys.exit(main())
