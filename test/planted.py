"""Seeded problems with a planted solution: a random robot, a valid motion, and a query that the motion just meets."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np
from generated import Specimen, shape
from oracles import Pinocchio, least_excess
from planted_features import drawn_features, equipped, with_features
from scipy.spatial.transform import Rotation

from idnp import Goal, Obstacle, Planner, Pointing, Query, Scene, State, Status
from idnp.budget import Budget
from idnp.files.urdf import parse_urdf
from idnp.geometry.build import build_robot
from idnp.model.actuation import BaseMode
from idnp.model.config import JointLimits, Payload, RobotConfig
from idnp.model.kinematics import body_poses
from idnp.model.reach import draw_configurations
from idnp.model.robot import BASE_JOINTS
from idnp.numerics.spline import Basis, Spline
from idnp.planning.publish.burns import Burns
from idnp.planning.publish.points import published
from idnp.planning.task import Task
from idnp.problem.trajectory import Trajectory

MOST_JOINTS = 14
SAMPLES = 240
OUTCOMES = ("solved", "missed", "invalid", "false proof")


@dataclass(frozen=True)
class Planted:
    """`witness` solves `query`: the verifier has accepted it. `kind` tells in a few words what was drawn."""

    specimen: Specimen
    query: Query
    witness: Trajectory
    kind: str
    planner: Planner


@dataclass(frozen=True)
class Result:
    """One of `OUTCOMES`, the CPU time of the query, and what went wrong."""

    outcome: str
    seconds: float
    kind: str
    message: str


class CpuDeadline:
    """Cancels a query after so much CPU time, which other work on the machine does not change."""

    def __init__(self, seconds):
        self._seconds, self._began = seconds, time.process_time()

    def spent(self):
        return time.process_time() - self._began

    def is_set(self):
        return self.spent() > self._seconds


def attempt(seed, timeout, features=(), hold=0.0):
    """Plan a planted problem. Any refusal is a false proof, as the problem has a solution."""
    problem = planted(seed, features)
    planner = problem.planner
    planner.warm_up()
    deadline = CpuDeadline(timeout)
    query = replace(problem.query, goal=replace(problem.query.goal, hold=hold)) if hold else problem.query
    plan = planner.plan(query, timeout=1e4, cancel=deadline)
    seconds = deadline.spent()
    if not plan.solved:
        outcome = "missed" if plan.status in (Status.NOT_FOUND, Status.CANCELLED) else "false proof"
        return Result(outcome, seconds, problem.kind, plan.message)
    fault = judged(problem.specimen, problem.query, plan.trajectory)
    return Result("invalid" if fault else "solved", seconds, problem.kind, fault)


def judged(specimen, query, trajectory, samples=150):
    """What Coal and Pinocchio find wrong with a plan's clearance, cones or end, or nothing."""
    if (excess := least_excess(specimen, query.scene, trajectory, samples)) < -1e-5:
        return f"Coal finds a pair {-excess:.3g} m inside its margin"
    judge, goal, robot = Pinocchio(specimen), query.goal, specimen.robot
    for q in trajectory.curve(np.linspace(0, trajectory.duration, samples if query.pointing else 0)):
        poses = judge.link_poses(q)
        for cone in query.pointing:
            X_WL = poses[cone.link]
            sight = np.array(cone.direction) if cone.target is None else cone.target - X_WL[:3, 3]
            angle = np.arccos(np.clip(X_WL[:3, :3] @ cone.axis @ sight / np.linalg.norm(sight), -1, 1))
            if (cone.angle - angle if cone.avoid else angle - cone.angle) > 1e-5:
                return f"Pinocchio finds the axis of {cone.link} at {angle:.6g} rad, for a cone of {cone.angle:.6g}"
    end, X_WT = robot.named(trajectory.positions[-1]), judge.link_poses(trajectory.positions[-1])["tcp"]
    if goal.frame:
        X_WT = np.linalg.solve(query.scene.bodies[0].motion(robot.orbit).pose(trajectory.duration), X_WT)
    misses = [
        abs(math.remainder(end[name] - goal.positions[name], 2 * math.pi)) / goal.angle_tolerance
        for name in goal.positions
    ]
    for via, arrival in zip(query.via, trajectory.arrivals, strict=True):
        misses.append(
            math.dist(judge.link_poses(trajectory.curve(arrival))["tcp"][:3, 3], via.tip_position) / via.tolerance
        )
    if goal.tip_position is not None:
        misses.append(math.dist(X_WT[:3, 3], goal.tip_position) / goal.tolerance)
    if goal.tip_rpy is not None:
        turn = Rotation.from_euler("xyz", goal.tip_rpy).inv() * Rotation.from_matrix(X_WT[:3, :3])
        misses.append(turn.magnitude() / goal.angle_tolerance)
    return f"Pinocchio finds the tip {max(misses):.4g} tolerances from a goal" if max(misses) > 1 + 1e-5 else ""


def planted(seed, features=()):
    """Seeds take the 14 numbers of joints and the 3 modes of the base in turn. With None, `features` are drawn."""
    random = np.random.default_rng(seed)
    joints, base = 1 + seed % MOST_JOINTS, list(BaseMode)[seed % 3]
    features = drawn_features(np.random.default_rng([seed, 1]), base) if features is None else features
    while True:
        size = _log_uniform(random, 0.4, 4.0)
        specimen = _specimen(random, joints, base, size, features)
        planner, scene = Planner(specimen.robot), Scene(margin=random.choice([0.002, 0.01]) * size)
        prepared, verifier = planner._prepared, planner._verifier  # their expressions take most of a seed's time
        for _ in range(10):
            if (witness := _motion(random, prepared, scene)) is None:
                break
            query, goal_kind = _query(random, prepared, scene, witness, size)
            if features:
                query, witness = with_features(random, specimen.robot, query, witness, features, size) or (None, None)
            if query and verifier.check(query, witness).ok:
                counts = f"{len(query.scene.obstacles)} obstacles, {len(query.pointing)} cones"
                kind = f"{base.value}, {joints} joints, {goal_kind}, {counts}" + "".join(f", {x}" for x in features)
                return Planted(specimen, query, witness, kind, planner)


def _log_uniform(random, least, most):
    return float(np.exp(random.uniform(np.log(least), np.log(most))))


def _direction(random):
    vector = random.normal(size=3)
    return vector / np.linalg.norm(vector)


def _numbers(values):
    return " ".join(f"{value:.6g}" for value in values)


def _specimen(random, joints, base, size, features):
    """A tree that is mostly a chain, on a box. Some links are welded on, and some follow another joint."""
    length, mass = size * min(0.5, 1.6 / joints + 0.05), 3 * size**3
    hub = size * random.uniform(0.25, 0.45, 3)
    text = _link("link0", f'<box size="{_numbers(hub)}"/>', 0.0, hub.max(), mass * _log_uniform(random, 5, 60))
    kinds = list(random.choice(["revolute", "continuous", "prismatic"], joints, p=[0.7, 0.2, 0.1]))
    for extra in ["fixed"] * random.integers(3) + ["mimic"] * (random.random() < 0.2):
        kinds.insert(random.integers(1, len(kinds) + 1), extra)
    lengths, mimics = [hub[2] / 2 + 0.05 * size], {}
    for index, kind in enumerate(kinds, 1):
        own, width = length * random.uniform(0.6, 1.4), length * random.uniform(0.08, 0.25)
        forms = (
            f'<box size="{_numbers([width, width, 0.7 * own])}"/>',
            f'<cylinder radius="{width / 2:.6g}" length="{0.7 * own:.6g}"/>',
            f'<sphere radius="{width:.6g}"/>',
        )
        text += _link(f"link{index}", random.choice(forms), own / 2, own, mass * random.uniform(0.3, 1.5))
        parent = index - 1 if index < 3 or random.random() < 0.9 else random.integers(index - 1)
        rpy = random.normal(0, 0.2, 3) + (parent < index - 1) * np.array([0, 1.4, random.uniform(-3, 3)])
        axis = np.eye(3)[random.integers(3)] if random.random() < 0.7 else _direction(random)
        stroke = random.uniform([-2.8, 0.8], [-0.8, 2.8]) * (0.2 * length if kind == "prismatic" else 1.0)
        if kind == "mimic":
            mimics[f"joint{index}"], stroke = ("joint1", float(random.choice([-1.0, 0.5, 1.5])), 0.0), (-5, 5)
        follows = (
            '<mimic joint="{}" multiplier="{}" offset="{}"/>'.format(*mimics[f"joint{index}"])
            if (kind == "mimic")
            else ""
        )
        joint_type = "revolute" if follows else kind
        bounds = "" if kind == "continuous" else f'lower="{stroke[0]:.6g}" upper="{stroke[1]:.6g}"'
        effort = 10 * mass * len(kinds) * max(1.0, length * len(kinds)) * random.uniform(1, 3)
        text += (
            f'<joint name="joint{index}" type="{joint_type}">{follows}<parent link="link{parent}"/>'
            f'<child link="link{index}"/><origin xyz="0 0 {lengths[parent]:.6g}" rpy="{_numbers(rpy)}"/>'
            f'<axis xyz="{" ".join(map(str, axis))}"/>'
            f'<limit {bounds} velocity="{random.uniform(0.3, 2):.3g}" effort="{effort:.6g}"/></joint>'
        )
        lengths.append(own)
    last = f"link{len(kinds)}"
    text += f'<link name="tcp"/><joint name="mount" type="fixed"><parent link="{last}"/><child link="tcp"/>'
    urdf = f'<robot name="planted">{text}<origin xyz="0 0 {lengths[-1]:.6g}"/></joint></robot>'
    cargo = Payload("cargo", "tcp", shape(random, random.integers(3), length), mass, (0.0, 0.0, 0.55 * length))
    payloads = (cargo,) * (random.random() < 0.4)
    limits = {
        f"joint{index}": JointLimits(acceleration=_log_uniform(random, 0.1, 2))
        for index, kind in enumerate(kinds, 1)
        if kind not in ("fixed", "mimic") and random.random() < 0.3
    }
    if base is BaseMode.ACTUATED:
        limits |= {name: JointLimits(velocity=0.3, effort=mass * random.uniform(1, 5)) for name in BASE_JOINTS}
    gravity = (0.0, 0.0, -9.81 * (base is BaseMode.FIXED and random.random() < 0.5))
    config = RobotConfig(parse_urdf(urdf), "tcp", base, payloads=payloads, limits=limits, gravity=gravity)
    config = equipped(random, config, features, hub, mass)
    return Specimen(build_robot(config), urdf, mimics, payloads)


def _link(name, geometry, middle, extent, mass):
    origin, moment = f'<origin xyz="0 0 {middle:.6g}"/>', f"{mass * extent**2 / 8:.6g}"
    return (
        f'<link name="{name}"><inertial>{origin}<mass value="{mass:.6g}"/>'
        f'<inertia ixx="{moment}" iyy="{moment}" izz="{moment}" ixy="0" ixz="0" iyz="0"/></inertial>'
        f"<collision>{origin}<geometry>{geometry}</geometry></collision></link>"
    )


def _motion(random, prepared, scene):
    """A motion from rest to rest, straight or bent, that is clear of itself and within its limits, or None."""
    robot, basis = prepared.robot, Basis(np.linspace(0, 1, 13))
    for _ in range(30):
        start, far, aside = draw_configurations(robot, np.zeros(robot.size), random, 3)
        start[: robot.base_size] = random.normal(0, 0.4, robot.base_size)
        far[: robot.base_size // 2] = random.normal(0, 1.5 * prepared.span, robot.base_size // 2)
        end = start + random.uniform(0.2, 0.9) * (far - start)
        bend = (random.random() < 0.5) * random.uniform(0, 0.3)
        along = np.append([0, 0], (1 - np.cos(np.linspace(0, np.pi, basis.size - 2))) / 2)[:, None]
        line = start + along * (end - start)
        controls = line + 4 * along * (1 - along) * bend * (aside - line)
        task = Task(prepared, Query(State(robot.named(start)), Goal(), scene), Budget())
        if task.intrusion(controls, np.zeros(len(controls))).any():
            continue
        for duration in 1.5 ** np.arange(2, 18):
            states = Spline(basis, controls, duration).states(np.linspace(0, 1, 60))
            if all(rule.values(states, np.zeros(60)).max() < 0 for rule in task.inequalities):
                thrusters = np.ones((len(basis.knots), len(robot.actuation.thrusters)), bool)
                burns = Burns(thrusters, np.zeros(len(basis.steps), bool)) if thrusters.size else None
                columns = np.pad(controls, ((0, 0), (0, len(robot.actuation.wheels))))
                return published(task, Spline(basis, columns, duration * random.uniform(1.2, 4)), (), burns)
    return None


def _query(random, prepared, scene, witness, size):
    robot, times = prepared.robot, np.linspace(0, witness.duration, SAMPLES)
    q = witness.curve(times)
    goal, kind = _goal(random, robot, witness.positions[-1])
    longest = witness.duration if random.random() < 0.8 else math.inf
    query = Query(State(robot.named(q[0])), goal, scene, max_duration=longest)
    obstacles = [_obstacle(random, prepared, query, q, times, size, index) for index in range(random.integers(6))]
    cones = [_cone(random, robot, q, prepared.span) for _ in range(random.choice(3, p=[0.55, 0.35, 0.1]))]
    scene = replace(scene, obstacles=tuple(filter(None, obstacles)))
    return replace(query, scene=scene, pointing=tuple(filter(None, cones))), kind


def _goal(random, robot, end):
    """Typed to three decimals, and angles to two or three, which is within the default tolerances."""
    X_WT, decimals = body_poses(robot, end)[robot.tip.body] @ robot.tip.X_BF, random.integers(2, 4)
    position = tuple(X_WT[:3, 3].round(3).tolist())
    rpy = tuple(Rotation.from_matrix(X_WT[:3, :3]).as_euler("xyz").round(decimals).tolist())
    names = robot.joint_names[6:] if robot.base is BaseMode.FREE_FLOATING else robot.joint_names
    every = {name: round(end[robot.index(name)], 3) for name in names}
    one = {(name := str(random.choice(names))): every[name]}
    goals = {
        "joints": Goal(positions=every),
        "position": Goal(position),
        "pose": Goal(position, rpy),
        "position and a joint": Goal(position, positions=one),
    }
    kind = str(random.choice(list(goals), p=[0.25, 0.25, 0.4, 0.1]))
    return goals[kind], kind


def _obstacle(random, prepared, query, q, times, size, index):
    """A shape that comes from afar towards a part of the moving robot, until only a small gap is left."""
    robot, gap = prepared.robot, size * _log_uniform(random, 0.001, 0.03)
    part, sample = robot.parts[random.integers(1, len(robot.parts))], random.choice([0, -1, *random.choice(SAMPLES, 4)])
    towards = (body_poses(robot, q[sample])[part.body] @ part.X_BS)[:3, 3]
    form, side = shape(random, random.integers(4), size * _log_uniform(random, 0.15, 1.5)), _direction(random)
    rpy, away = tuple(random.uniform(-3, 3, 3).tolist()), 8 * prepared.span + 2 * size
    every = 6  # of the samples, while the shape is far off
    for _ in range(40):
        obstacle = Obstacle(f"obstacle{index}", form, tuple((towards + away * side).tolist()), rpy)
        task = Task(prepared, replace(query, scene=replace(query.scene, obstacles=(obstacle,))), Budget())
        contacts = task.contacts(q[::every], times[::every], prepared.span, -size)
        spare = contacts.excess[contacts.pair >= len(task.solid.pairs)].min(initial=prepared.span) - gap
        if every == 1 and abs(spare) < 0.1 * gap:
            return obstacle
        away, every = away - spare, every if spare > 0.05 * size else 1
    return None


def _cone(random, robot, q, span):
    """A cone that an axis of the base or the tip just stays in, or just stays out of."""
    link = "link0" if robot.base_size and random.random() < 0.5 else "tcp"
    X_WL, axis = body_poses(robot, q)[:, robot.link(link).body] @ robot.link(link).X_BF, _direction(random)
    axes, avoid = X_WL[:, :3, :3] @ axis, bool(random.random() < 0.4)
    aim = _direction(random) if avoid else axes.mean(axis=0) / np.linalg.norm(axes.mean(axis=0))
    target = X_WL[:, :3, 3].mean(axis=0) + 6 * span * aim if random.random() < 0.5 else None
    sight = aim[None] if target is None else target - X_WL[:, :3, 3]
    angles = np.arccos(np.clip((axes * sight).sum(axis=1) / np.linalg.norm(sight, axis=1), -1, 1))
    gap = _log_uniform(random, 0.002, 0.05)
    angle = float(angles.min() - gap if avoid else angles.max() + gap)
    where = {"direction": tuple(aim.tolist())} if target is None else {"target": tuple(target.tolist())}
    return Pointing(link, tuple(axis.tolist()), angle, avoid=avoid, **where) if 0 < angle < 3 else None
