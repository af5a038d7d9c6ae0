"""The standard cases of fuel-optimal rendezvous, beside a cone program that shares no code with the planner.

The cases are those of Arzelier, Kara-Zaitri, Louembet and others, with their figures as the ADMM-library of SergioCdV
lists them. Theirs are linear and impulsive. Here gravity is exact, and a chaser of 1,500 kg has 100 N.
"""

import argparse
import math
import resource
import tempfile
import tracemalloc
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp

import idnp
from benchmarks.harness import hardware, table, timed

MU = 3.986004418e14  # m³/s²
MASS = 1500.0  # kg
FORCE = 100.0  # N
URDF = f"""<robot name="chaser"><link name="bus">
<inertial><mass value="{MASS}"/><inertia ixx="900" iyy="900" izz="900" ixy="0" ixz="0" iyz="0"/></inertial>
<collision><geometry><box size="2 2 2"/></geometry></collision></link></robot>"""
AXES = ("base_x", "base_y")
LINEARISATIONS = 4
TURN = 0.005  # rad of the orbit in one step of the reference's integrator


class Case(NamedTuple):
    """`start` and `goal` hold x, y, x' and y' in the world frame. All four are in the orbit's plane."""

    semi_major_axis: float
    eccentricity: float
    true_anomaly: float
    duration: float
    start: tuple
    goal: tuple


CASES = {
    "ATV, 2 h": Case(6763000.0, 0.0052, 0.0, 7200.0, (-500, -30000, 0, 8.514), (0, -100, 0, 0)),
    "ATV, 15 h": Case(6763000.0, 0.0052, 0.0, 55350.0, (-500, -30000, 0, 8.514), (0, -100, 0, 0)),
    "PRISMA": Case(7011000.0, 0.004, 0.0, 70107.0, (0, -10000, 0, 0), (0, -100, 0, 0)),
    "SIMBOL-X": Case(
        106246975.3,
        0.798788,
        2.35619449,
        49995.0,
        (23764.7, 18309.5, 0.0418, -0.0542),
        (371.1, 335.12, -0.0014, 0.00155),
    ),
}


def chaser(base="actuated"):
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "chaser.urdf").write_text(URDF)
        limits = f"base_limits: {{force: {FORCE}}}, " * (base == "actuated")
        problem = Path(folder) / "problem.yaml"
        problem.write_text(f"{{robot: {{urdf: chaser.urdf, tip: bus, base: {base}}}, {limits}goal: {{}}}}")
        return idnp.load_problem(problem).robot


def query_of(case):
    velocities = dict(zip(AXES, case.goal[2:], strict=True)) if any(case.goal[2:]) else {}
    positions = {**dict(zip(AXES, case.goal[:2], strict=True)), "base_z": 0.0}
    return idnp.Query(
        idnp.State(dict(zip(AXES, case.start[:2], strict=True)), dict(zip(AXES, case.start[2:], strict=True))),
        idnp.Goal(positions=positions, velocities=velocities, tolerance=0.1, speed_tolerance=1e-4),
        min_duration=case.duration,
        max_duration=case.duration,
        objective=idnp.Objective(effort=0.0, fuel=1.0),
        orbit=idnp.TrueOrbit(case.semi_major_axis, case.eccentricity, true_anomaly=case.true_anomaly),
    )


def gravity(states):
    """The rates (..., 4) of states in the orbit's plane, among the stars."""
    places = states[..., :2]
    return np.concatenate(
        [states[..., 2:], -MU * places / np.linalg.norm(places, axis=-1, keepdims=True) ** 3], axis=-1
    )


def among_stars(origin, state):
    up = complex(*origin[:2]) / math.hypot(*origin[:2])
    rate = (origin[0] * origin[3] - origin[1] * origin[2]) / (origin[:2] @ origin[:2])
    place = up * complex(*state[:2])
    velocity = up * complex(*state[2:]) + 1j * rate * place
    return origin + np.array([place.real, place.imag, velocity.real, velocity.imag])


def coasted(states, duration, rate):
    steps = max(math.ceil(duration * rate / TURN), 1)
    length = duration / steps
    for _ in range(steps):
        first = gravity(states)
        second = gravity(states + length / 2 * first)
        third = gravity(states + length / 2 * second)
        states = states + length / 6 * (first + 2 * second + 2 * third + gravity(states + length * third))
    return states


def optimum(case, cells):
    """The least delta-v (m/s) with one impulse in each cell of time, of at most what the force gives in that cell."""
    import clarabel

    e, anomaly = case.eccentricity, case.true_anomaly
    p = case.semi_major_axis * (1 - e**2)
    origin = np.append(
        p / (1 + e * math.cos(anomaly)) * np.array([math.cos(anomaly), math.sin(anomaly)]),
        math.sqrt(MU / p) * np.array([-math.sin(anomaly), e + math.cos(anomaly)]),
    )
    orbit = solve_ivp(lambda _, y: gravity(y), (0, case.duration), origin, "DOP853", rtol=1e-13, atol=1e-9).y
    rate = math.sqrt(MU / np.hypot(*orbit[:2]).min() ** 3)
    even = np.linspace(0, 1, cells + 1)
    edges = case.duration * (even - 0.9 * np.sin(math.tau * even) / math.tau)  # finer at the ends
    coasts = np.diff([0.0, *(edges[:-1] + edges[1:]) / 2, case.duration])
    nudges = np.vstack([np.zeros(4), np.diag([1e-1, 1e-1, 1e-4, 1e-4])])
    impulses = np.zeros((cells, 2))
    for _ in range(LINEARISATIONS):
        states = np.vstack([among_stars(origin, case.start) + nudges, origin])
        steps = []
        for duration, impulse in zip(coasts, [*impulses, np.zeros(2)], strict=True):
            states = coasted(states, duration, rate)
            steps.append((states[1:5] - states[0]).T / nudges[1:].diagonal())
            states[:5] = states[0] + np.append(np.zeros(2), impulse) + nudges
        onwards = [np.diag([rate, rate, 1.0, 1.0])]
        for step in steps[:0:-1]:
            onwards.append(onwards[-1] @ step)
        effects = np.array(onwards[:0:-1])[:, :, 2:]
        wanted = onwards[0] @ (among_stars(states[5], case.goal) - states[0]) + np.einsum(
            "kij,kj->i", effects, impulses
        )
        rows = np.pad(effects, ((0, 0), (0, 0), (1, 0))).swapaxes(0, 1).reshape(4, -1)
        matrix = sparse.vstack([rows, sparse.kron(sparse.identity(cells), [[1, 0, 0]]), -sparse.identity(3 * cells)])
        bounds = np.concatenate([wanted, FORCE / MASS * np.diff(edges), np.zeros(3 * cells)])
        cones = [clarabel.ZeroConeT(4), clarabel.NonnegativeConeT(cells), *[clarabel.SecondOrderConeT(3)] * cells]
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        nothing = sparse.csc_matrix((3 * cells, 3 * cells))
        solver = clarabel.DefaultSolver(nothing, np.tile([1.0, 0, 0], cells), matrix.tocsc(), bounds, cones, settings)
        impulses = np.reshape(solver.solve().x, (cells, 3))[:, 1:]
    return float(np.linalg.norm(impulses, axis=1).sum())


def growth(planner):
    """The time and the peak memory of PRISMA's transfer in 2.4 hours and in a day."""
    rows = []
    for hours in (2.4, 24.0):
        query = query_of(CASES["PRISMA"]._replace(duration=3600 * hours))
        plan, seconds = timed(planner.plan, query, timeout=600)
        tracemalloc.start()
        planner.plan(query, timeout=600)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        rows.append([hours, plan.status.value, seconds.cpu, peak / 1e6, process_peak() / 1e6])
    return table(["Hours", "Status", "CPU s", "Peak of the query, MB", "Peak of the process, MB"], rows)


def process_peak():
    return 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--match", default="", help="only the cases whose name starts like this")
    parser.add_argument("--cells", type=int, default=600, help="of the cone program")
    parser.add_argument("--growth", action="store_true", help="compare a day's flight with one of 2.4 hours instead")
    arguments = parser.parse_args(argv)
    planner = idnp.Planner(chaser())
    planner.plan(query_of(CASES["SIMBOL-X"]), timeout=600)  # which loads all that a true orbit needs
    print(hardware())
    if arguments.growth:
        print(growth(planner))
        return
    rows = []
    for name, case in CASES.items():
        if name.startswith(arguments.match):
            plan, seconds = timed(planner.plan, query_of(case), timeout=600)
            least = optimum(case, arguments.cells)
            delta_v = plan.delta_v or math.nan
            figures = f"{delta_v:.4f}", f"{least:.4f}", f"{delta_v / least:.4f}"
            rows.append([name, plan.status.value, len(plan.burns), *figures, seconds.cpu])
    print(table(["Case", "Status", "Burns", "Delta-v, m/s", "Cone program, m/s", "Ratio", "CPU s"], rows))


if __name__ == "__main__":
    main()
