"""What a planted problem may have beyond a move from rest to rest. Each is fitted so that the witness just meets it."""

import itertools
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from idnp import Approach, FreeBody, Goal, Orbit, Thruster, Wheel
from idnp.model.actuation import BaseMode
from idnp.model.kinematics import body_poses
from idnp.planning.publish.points import held

FEATURES = ("hold", "via", "frame", "corridor", "orbit", "thrusters", "wheels")
_CHANCES = (0.25, 0.25, 0.25, 0.2, 0.25, 0.5, 0.4)  # where the base allows it


def drawn_features(random, base):
    """A base that floats in orbit cannot rest, and wheels need thrusters."""
    drawn = {name for name, chance in zip(FEATURES, _CHANCES, strict=True) if random.random() < chance}
    if base is not BaseMode.ACTUATED:
        drawn -= {"thrusters"}
    if "thrusters" not in drawn:
        drawn -= {"wheels"}
    if base is BaseMode.FREE_FLOATING and "orbit" in drawn:
        drawn |= {"frame"}
    if "frame" in drawn:  # no witness follows a body for long
        drawn -= {"hold"}
    return tuple(name for name in FEATURES if name in drawn)


def equipped(random, config, features, hub, mass):
    """The robot in orbit, with three thrusters at each corner of its hub, and with wheels."""
    if "orbit" in features:
        config = replace(config, orbit=Orbit(random.uniform(2e-4, 1.2e-3)), gravity=(0.0, 0.0, 0.0))
    if "thrusters" in features:
        corners = itertools.product(itertools.product((-0.5, 0.5), repeat=3), range(3))
        most = 40 * mass / hub.min() * max(hub.min(), 1.0)
        thrusters = (
            Thruster(
                f"thruster{k}",
                tuple(hub * corner),
                tuple(random.normal(0, 0.1, 3) - 2 * np.eye(3)[axis] * corner),
                most,
            )
            for k, (corner, axis) in enumerate(corners)
        )
        config = replace(config, thrusters=tuple(thrusters))
    if "wheels" in features:
        torque = mass * hub.min() * random.uniform(0.02, 0.5)
        wheels = (
            Wheel(f"wheel{k}", tuple(axis), torque, torque * random.uniform(5, 50)) for k, axis in enumerate(np.eye(3))
        )
        config = replace(config, wheels=tuple(wheels))
    return config


def with_features(random, robot, query, witness, features, size):
    """The query and its witness, or None if this motion does not lend itself to the features."""
    if "frame" in features:
        witness = witness.until(witness.time[int(random.uniform(0.7, 0.95) * len(witness.time))])
        query = _in_a_frame(random, robot, query, witness)
    if "via" in features:
        times = np.sort(random.uniform(0.2, 0.8, random.integers(1, 3))) * witness.duration
        places = _tip_poses(robot, witness, times)[:, :3, 3].round(3)
        via = tuple(Goal(tuple(place.tolist()), tolerance=size * random.uniform(0.005, 0.05)) for place in places)
        query = replace(query, via=via)
        witness = replace(witness, arrivals=tuple(times.tolist()))
    if "corridor" in features:
        if (corridor := _corridor(random, robot, query, witness)) is None:
            return None
        query = replace(query, approach=corridor)
    if "hold" in features:
        hold = float(random.choice([0.001, random.uniform(0.01, 0.2) * witness.duration]))
        query = replace(query, goal=replace(query.goal, hold=hold))
        witness = held(witness, hold)
    return replace(query, max_duration=witness.duration if np.isfinite(query.max_duration) else np.inf), witness


def _tip_poses(robot, witness, times):
    return body_poses(robot, witness.curve(times))[:, robot.tip.body] @ robot.tip.X_BF


def _in_a_frame(random, robot, query, witness):
    """A body that moves with the tip as the witness ends, and the tip's place on it."""
    instant = 1e-6 * witness.duration
    before, X_WT = _tip_poses(robot, witness, witness.duration - np.array([instant, 0.0]))
    rate = Rotation.from_matrix(X_WT[:3, :3] @ before[:3, :3].T).as_rotvec() / instant
    lever = random.normal(0, 0.3, 3) * np.linalg.norm(X_WT[:3, 3] - _tip_poses(robot, witness, np.zeros(1))[0, :3, 3])
    velocity = (X_WT[:3, 3] - before[:3, 3]) / instant - np.cross(rate, lever)
    at_end = FreeBody("client", tuple(X_WT[:3, 3] - lever), (0, 0, 0), tuple(velocity), tuple(rate), (3.0, 4.0, 5.0))
    rpy = tuple(Rotation.from_matrix(X_WT[:3, :3]).as_euler("xyz").round(3).tolist())
    goal = Goal(tuple(lever.round(3).tolist()), rpy if query.goal.tip_rpy else None, tolerance=0.005, frame="client")
    scene = replace(query.scene, bodies=(at_end.after(-witness.duration, robot.orbit),))
    return replace(query, goal=goal, scene=scene)


def _corridor(random, robot, query, witness):
    """A cone about the tip's last way, with its apex at the goal or beyond it."""
    times = np.linspace(0, witness.duration, 400)
    places = _tip_poses(robot, witness, times)[:, :3, 3]
    if query.goal.frame:
        X_WF = np.array([query.scene.bodies[0].motion(robot.orbit).pose(time) for time in times])
        places = np.einsum("kij,ki->kj", X_WF[:, :3, :3], places - X_WF[:, :3, 3])
    away = np.linalg.norm(places - places[-1], axis=1)
    reach = random.uniform(0.15, 0.5) * away[0]
    if not reach > 0:  # the joints only turn the tip
        return None
    axis = places[np.flatnonzero(away > reach / 2)[-1]] - places[-1]
    axis /= np.linalg.norm(axis)
    apex = places[-1] - random.choice([0.0, 0.1]) * reach * axis
    radius = max(0.02 * reach, 0.003)
    offsets = places - apex
    inside = np.linalg.norm(offsets, axis=1) < 1.1 * reach
    beyond = inside & (np.linalg.norm(offsets, axis=1) > radius)
    cosines = offsets[beyond] @ axis / np.linalg.norm(offsets[beyond], axis=1)
    angle = 1.15 * np.arccos(cosines.min(initial=1.0)) + 0.05
    speed = 1.2 * np.linalg.norm(np.gradient(places, times, axis=0), axis=1)[inside].max()
    if angle > 1.2 or reach < 0.02:
        return None
    return Approach(tuple(axis), reach, tuple(apex), angle, radius, random.choice([speed, np.inf]), query.goal.frame)
