"""A docking, a passively safe transfer and the soft capture, written for OpenSCvx.

The chaser is a point mass in the linear orbit, whose thrust is linear between the nodes. Each problem is compiled once
and takes any query of its kind. Rules are kept with a little room, as the solver leaves them slightly broken.
The nodes and weights are the quickest of a sweep whose plans passed the verifier.
"""

import numpy as np
import openscvx as ox
from scipy.interpolate import CubicSpline

from idnp import Trajectory
from idnp.model.rotations import rpy_from_rotations

ROOM = 1.03  # times a distance that must be kept
FORCE_SHARE = 0.999  # of the limit
ALGORITHM = {"autotuner": "ConstantProximalWeight", "lam_cost": 1.0, "lam_vc": 10.0, "k_max": 50}
CUT_OFF = 0.01  # s in which the thrust ends after the last node
POINT_STEP = 1.0  # s between the points of a trajectory whose attitude changes


class PointMass:
    """The least ∫ ‖a‖ dt, within a box of `extent` m and `speed` m/s, which also scales the variables."""

    nodes = 0
    extent = 0.0
    speed = 0.0
    proximal_weight = 0.0
    last_step = 1e-2
    solver = ""  # for the default, QOCO

    def __init__(self, task):
        self.most = FORCE_SHARE * task.limits.base_force / task.robot.mass
        self.longest = task.query.max_duration - CUT_OFF
        self.rates = task.robot.environment.coast_rates[3:]
        self.position = _bounded(ox.State("position", shape=(3,)), self.extent)
        self.velocity = _bounded(ox.State("velocity", shape=(3,)), self.speed)
        self.push = _bounded(ox.Control("push", shape=(3,)), self.most)
        self.size = _bounded(ox.Control("size", shape=(1,)), self.most, least=0.0)
        delta_v = _bounded(ox.State("delta_v", shape=(1,)), 3 * self.speed, least=0.0)
        for variable in (self.push, self.size, delta_v):
            variable.guess = np.zeros((self.nodes, *variable.shape))
        delta_v.initial = [0.0]
        delta_v.final = [ox.Minimize(0.0)]
        self.time = ox.Time(initial=0.0, final=self.longest, min=0.0, max=self.longest)
        self.state = ox.Concat(self.position, self.velocity)
        rules = [(ox.linalg.Norm(self.push) <= self.size[0]).convex(), *self.rules(task)]
        self.pose(task)
        self.problem = ox.Problem(
            dynamics={"position": self.velocity, "velocity": self.rates @ self.state + self.push, "delta_v": self.size},
            states=[self.position, self.velocity, delta_v],
            controls=[self.push, self.size],
            time=self.time,
            constraints=rules,
            N=self.nodes,
            algorithm={**ALGORITHM, "lam_prox": self.proximal_weight, "ep_tr": self.last_step},
            solver={"cvx_solver": self.solver, "solver_args": {}} if self.solver else None,
            float_dtype="float64",
        )
        self.problem.settings.dev.printing = False
        self.problem.initialize()

    def rules(self, task):
        """The constraints of this kind of problem."""
        raise NotImplementedError

    def ends(self, task):
        """The duration, and the last position and velocity."""
        return self.longest, task.robot.vector(task.query.goal.positions)[:3], np.zeros(3)

    def guess(self, task, end):
        """The first positions (nodes, 3)."""
        return np.linspace(task.start[0, :3], end, self.nodes)

    def pose(self, task):
        """Set the start, the goal and the first guess of a query."""
        duration, end, self.velocity.final = self.ends(task)
        self.time.final = [duration]
        self.time.guess = np.linspace([0.0], [duration], self.nodes)
        self.position.initial = task.start[0, :3]
        self.position.final = end
        self.position.guess = self.guess(task, end)
        self.velocity.initial = task.start[1, :3]
        self.velocity.guess = np.gradient(self.position.guess, duration / (self.nodes - 1), axis=0)

    def solve(self, task):
        """The nodes of the last iterate, by name."""
        self.pose(task)
        self.problem.reset()
        return self.problem.solve().nodes

    def trajectory(self, task, nodes):
        """Through the nodes, at the start's attitude. The solver's rounding is taken off the ends."""
        states = np.zeros((3, self.nodes, 6))
        states[0] = task.start[0]
        states[0, 1:, :3] = nodes["position"][1:]
        states[1, :, :3] = nodes["velocity"]
        states[1, 0] = task.start[1]
        states[2, :, :3] = np.hstack(states[:2, :, :3]) @ self.rates.T + nodes["push"]
        times = np.clip(nodes["time"].ravel() - nodes["time"][0], 0.0, self.longest)
        if task.query.goal.ends_at_rest:
            states[1, -1] = 0.0
            states = np.concatenate([states, states[:, -1:] * [[[1]], [[0]], [[0]]]], axis=1)
            times = np.append(times, times[-1] + CUT_OFF)
        return Trajectory(task.robot.joint_names, times, *states)


class Docking(PointMass):
    """After OpenSCvx's own example: the last nodes are in the cone, and the way there keeps out of its range."""

    nodes = 16
    in_cone = 7
    extent = 150.0
    speed = 3.0
    proximal_weight = 0.3

    def rules(self, task):
        approach = task.query.approach
        entry = self.nodes - self.in_cone
        depth = -self.position[0]
        in_cone = ox.linalg.Norm(self.position[1:]) <= np.tan(approach.angle) / ROOM * depth
        return [
            in_cone.convex().at(list(range(entry, self.nodes))),
            (depth >= approach.range).convex().at([entry]),
            ox.ctcs(ox.linalg.Norm(self.position) / approach.range >= 1.0).over((0, entry)),
        ]

    def guess(self, task, end):
        entry = np.array(task.query.approach.axis) * ROOM * task.query.approach.range
        outside = np.linspace(task.start[0, :3], entry, self.nodes - self.in_cone, endpoint=False)
        return np.vstack([outside, np.linspace(entry, end, self.in_cone)])


class SafeTransfer(PointMass):
    """The coast from every instant keeps its distance from the origin, at `samples` times of the horizon."""

    nodes = 16
    samples = 240
    extent = 300.0
    speed = 0.3
    proximal_weight = 0.002
    last_step = 1e-3
    solver = "CLARABEL"  # QOCO's steps are too inexact here

    def rules(self, task):
        drift = task.query.drift
        coasts = task.robot.environment.coast(np.linspace(0, drift.horizon, self.samples))
        x, y, z = (coasts[:, axis] @ self.state for axis in range(3))
        distances = ox.Sqrt(x * x + y * y + z * z)
        return [ox.ctcs(distances / drift.distance >= ROOM)]


class SoftCapture(PointMass):
    """The chaser faces the target's centre, so a plane across the line of sight separates the two.

    The target's rotation is a table over time, which each query fills. The iteration diverges if the arrival is free,
    so that is chosen beforehand, by the burns of a straight flight.
    """

    nodes = 10
    extent = 60.0
    speed = 1.5
    proximal_weight = 0.1

    def rules(self, task):
        query = task.query
        self.times = np.arange(0.0, self.longest)
        self.tables = [ox.Parameter(f"table{k}", shape=self.times.shape, value=0 * self.times) for k in range(9)]
        R_WF = [ox.Linterp(self.time[0], self.times, table) for table in self.tables]
        distance = ox.linalg.Norm(self.position)
        sight = ox.Concat(*(ox.Sum(ox.Concat(*R_WF[k::3]) * self.position) for k in range(3))) / distance
        hull = query.scene.bodies[0].shapes[0]
        support = ox.Sum(ox.Abs(sight) * np.array(hull.shape.size) / 2 + sight * np.array(hull.xyz))
        depth = task.robot.parts[0].shape.size[0] / 2
        # The corridor, made continuous: the least range falls from its wall towards its axis.
        inner, outer = np.cos(query.approach.angle * np.array([0.5, 0.9]))
        inside = ox.Max((sight[2] - outer) / (inner - outer), 0.0)
        reach = ROOM * (task.robot.tip.X_BF[0, 3] + query.approach.range)
        return [
            ox.ctcs((support + depth + 2 * query.scene.margin - distance) / reach <= 0.0),
            ox.ctcs(1 - 0.25 * inside - distance / reach <= 0.0),
            (ROOM * ox.linalg.Norm(self.velocity) <= task.limits.base_speed).convex(),
        ]

    def ends(self, task):
        """At the port, when it is on the chaser's side and moves most nearly as a straight flight arrives."""
        query = task.query
        frames = task.resolved.motions[query.goal.frame].states(self.times)
        times = self.times[len(self.times) // 3 :]
        frames = frames[-len(times) :]
        port = np.array(query.goal.tip_position) + task.robot.tip.X_BF[0, 3] * np.array(query.approach.axis)
        places = frames[:, :9].reshape(-1, 3, 3) @ port
        velocities = np.cross(frames[:, 15:], places)
        cruise = (places - task.start[0, :3]) / times[:, None]
        burns = np.linalg.norm([cruise - task.start[1, :3], velocities - cruise], axis=2).sum(axis=0)
        head_on = np.maximum((cruise * places).sum(axis=1) / np.linalg.norm(port), 0.0)
        best = (burns + 2 * head_on).argmin()
        return times[best], places[best], velocities[best]

    def guess(self, task, end):
        """On an arc about the target."""
        ends = np.array([task.start[0, :3], end])
        distances = np.linalg.norm(ends, axis=1, keepdims=True)
        sights = np.linspace(*ends / distances, self.nodes)
        return np.linspace(*distances, self.nodes) * sights / np.linalg.norm(sights, axis=1, keepdims=True)

    def solve(self, task):
        rotations = task.resolved.motions[task.query.goal.frame].states(self.times)[:, :9]
        for table, column in zip(self.tables, rotations.T, strict=True):
            self.problem.parameters[table.name] = column
        return super().solve(task)

    def trajectory(self, task, nodes):
        """With the chaser facing the target, and rolling as little as it can."""
        flight = super().trajectory(task, nodes)
        times = np.linspace(0, flight.duration, round(flight.duration / POINT_STEP) + 1)
        states = np.array([flight.curve(times, order) for order in range(3)])
        ahead = -states[0, :, :3] / np.linalg.norm(states[0, :, :3], axis=1, keepdims=True)
        sides = [np.array([-np.sin(task.start[0, 5]), np.cos(task.start[0, 5]), 0.0])]
        for direction in ahead:
            side = sides[-1] - (sides[-1] @ direction) * direction
            sides.append(side / np.linalg.norm(side))
        angles = np.unwrap(rpy_from_rotations(np.stack([ahead, sides[1:], np.cross(ahead, sides[1:])], axis=2)), axis=0)
        attitude = CubicSpline(times, angles - angles[0] + task.start[0, 3:], bc_type=("clamped", "not-a-knot"))
        states[:, :, 3:] = [attitude(times, order) for order in range(3)]
        return Trajectory(task.robot.joint_names, times, *states)


def _bounded(variable, most, least=None):
    variable.max = np.full(variable.shape, most)
    variable.min = np.full(variable.shape, -most if least is None else least)
    return variable
