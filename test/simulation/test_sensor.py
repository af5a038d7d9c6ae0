from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import eigh
from scipy.spatial.transform import Rotation

from idnp import FreeBody, InputError, Scene
from idnp.geometry.scene import Uncertainty
from idnp.model.inertia import tensor_of
from idnp.simulation import PoseSensor, SensorModel, draw_body, draw_scene

BOUNDS = Uncertainty(position=0.3, velocity=0.002, attitude=0.1, rate=0.005, inertia=0.1, centre_of_mass=0.05)
CLIENT = FreeBody("client", (1, 2, 3), (0.3, 1.2, 1), inertia=(22, 9, 18, 1, -2, 0.5), uncertainty=BOUNDS)


def turn_from_client(rotation):
    return (rotation * Rotation.from_euler("xyz", CLIENT.rpy).inv()).as_rotvec()


def watched(model, seed=0, calls=1000, interval=0.5):
    """Each pose with the time at which it arrived, from 10 m away."""
    sensor = PoseSensor(model, seed)
    times = interval * np.arange(calls)
    return [(time, pose) for time in times for pose in sensor.observe(time, [CLIENT], (1, 2, 13))]


def test_drawn_bodies_fill_their_bounds_and_never_leave_them():
    bodies = [draw_body(CLIENT, seed) for seed in range(100)]
    keys = {"xyz": 0.3, "velocity": 0.002, "angular_velocity": 0.005, "centre_of_mass": 0.05}
    shares = [
        max(np.linalg.norm(np.subtract(getattr(body, key), getattr(CLIENT, key))) for body in bodies) / radius
        for key, radius in keys.items()
    ]
    turns = turn_from_client(Rotation.from_euler("xyz", [body.rpy for body in bodies]))
    ratios = np.array([eigh(tensor_of(body.inertia), tensor_of(CLIENT.inertia))[0] for body in bodies])
    shares += [np.linalg.norm(turns, axis=1).max() / 0.1, (ratios.max() - 1) / 0.1, (1 - ratios.min()) / 0.1]
    assert 0.95 < min(shares) <= max(shares) <= 1


def test_a_seed_repeats_its_scene_and_a_known_body_stays():
    known = replace(CLIENT, name="known", uncertainty=None)
    scene = Scene(bodies=(CLIENT, known))
    assert draw_scene(scene, 3) == draw_scene(scene, 3) != draw_scene(scene, 4)
    assert draw_scene(scene, 3).bodies[1] == known and draw_scene(scene, 3).bodies[0].uncertainty is None


def test_poses_are_late_and_as_noisy_as_they_state():
    poses = watched(SensorModel(outliers=0, gaps=0))
    assert len(poses) == 999 and all(time - pose.stamp == 0.5 for time, pose in poses)
    shifts = np.array([pose.xyz for _, pose in poses]) - CLIENT.xyz
    turns = turn_from_client(Rotation.from_quat([pose.quaternion for _, pose in poses]))
    stated = poses[0][1].position_sigma, poses[0][1].attitude_sigma
    assert stated == pytest.approx((0.025, np.radians(1)))
    assert (shifts.std(), turns.std()) == pytest.approx(stated, rel=0.05)


def test_poses_have_gaps_and_outliers_that_a_seed_repeats():
    model = SensorModel(outliers=0.1, gaps=0.1)
    poses = watched(model)
    waits = np.diff([pose.stamp for _, pose in poses])
    turns = turn_from_client(Rotation.from_quat([pose.quaternion for _, pose in poses]))
    assert waits.min() == 0.5 and waits.max() == 3 and 0.05 < np.mean(waits > 0.5) < 0.12
    assert np.mean(np.linalg.norm(turns, axis=1) > 0.2) == pytest.approx(0.1, abs=0.03)
    assert poses[:20] == watched(model, calls=60)[:20] != watched(model, seed=1, calls=60)[:20]


def test_the_period_is_kept_however_often_the_sensor_is_asked():
    assert len(watched(SensorModel(gaps=0, delay=0), calls=100, interval=0.3)) == 60


@pytest.mark.parametrize("bad", [{"period": 0}, {"delay": -1}, {"outliers": 2}, {"longest_gap": np.nan}])
def test_a_bad_value_of_the_sensor_is_named(bad):
    with pytest.raises(InputError, match=f"the sensor's {next(iter(bad))}"):
        SensorModel(**bad)
