"""The estimator, on poses of bodies whose true motion is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import chi2
from sensing import ORBIT, STATED, poses_of

import idnp
from idnp.guidance import estimator as estimator_module
from idnp.guidance.body_model import ATTITUDE, INERTIA, POSITION, SPIN, VELOCITY, BodyState, Linearisation
from idnp.guidance.estimator import Estimator, Outcome
from idnp.guidance.recording import estimate_from
from idnp.model.environment import environment_of
from idnp.model.inertia import tensor_of
from idnp.model.rotations import angle_between
from idnp.simulation import draw_body

ENVIRONMENT = environment_of(ORBIT)
STAMPS = np.arange(0, 120, 1.0)


def fed(poses):
    estimator = Estimator(STATED, ENVIRONMENT)
    return estimator, [estimator.add(pose) for pose in poses]


def error_of(estimator, true, time, since=0.0):
    """The estimate's error (20,) against a true body, and its covariance. No motion shows the inertia's scale."""
    state, covariance = estimator.state(time)
    truth = BodyState.of(true.after(time - since, ORBIT), ENVIRONMENT)
    truth = replace(truth, inertia=truth.inertia * state.inertia[0, 0] / truth.inertia[0, 0])
    scaling = replace(state, inertia=2 * state.inertia).minus(state)
    first_moment = np.zeros(21)
    first_moment[INERTIA] = [(state.root @ tensor_of(unit) @ state.root)[0, 0] for unit in np.eye(6)]
    ratios = np.delete(np.eye(21) - np.outer(scaling, first_moment) / state.inertia[0, 0], INERTIA.start, axis=0)
    return ratios @ truth.minus(state), ratios @ covariance @ ratios.T


def normalised(error, covariance, part=slice(None)):
    return error[part] @ np.linalg.solve(covariance[part, part], error[part])


@pytest.mark.parametrize("orbit", [ORBIT, idnp.TrueOrbit(8e6, 0.1, 1.0, j2=True)])
def test_the_transition_matrices_are_the_derivatives_of_the_flight(orbit):
    environment = environment_of(orbit)
    state = replace(BodyState.of(replace(STATED, angular_velocity=(0.004, -0.006, 0.008)), environment), time=50.0)
    model = Linearisation(state, environment)
    step = 1e-6
    moved = [Linearisation(state.plus(step * unit), environment).at(450.0) for unit in np.eye(21)]
    differences = np.transpose([each.minus(model.at(450.0)) for each in moved]) / step
    scales = np.abs(differences).max(axis=0)
    assert model.transitions(np.array([450.0]))[0] / scales == pytest.approx(differences / scales, abs=0.01)


def test_normalised_errors_of_100_runs_are_within_their_chi_square_bounds():
    runs = 100
    parts = {"all": slice(0, 20), "position": POSITION, "velocity": VELOCITY, "attitude": ATTITUDE, "spin": SPIN}
    parts |= {"inertia ratios": slice(12, 17), "centre of mass": slice(17, 20)}
    sums = dict.fromkeys(parts, 0.0)
    for seed in range(runs):
        true = draw_body(STATED, seed)
        estimator = fed(poses_of(true, np.arange(0, 150, 6.0), np.random.default_rng([1, seed]), (0.015, 0.01)))[0]
        error = error_of(estimator, true, 150.0)
        for key, part in parts.items():
            sums[key] += normalised(*error, part)
    print(*(f"{key}: {total / runs:.2f}" for key, total in sums.items()), sep="\n")
    for key, part in parts.items():
        low, high = chi2.interval(0.99, runs * (part.stop - part.start))
        assert low < sums[key] < high, sums


def test_the_order_of_the_poses_does_not_matter():
    random = np.random.default_rng(0)
    poses = poses_of(draw_body(STATED, 0), STAMPS, random)
    late = [poses[k] for k in np.argsort(STAMPS + random.uniform(0, 20, len(STAMPS)))]
    first, covariance = fed(poses)[0].state(120.0)
    second = fed(late)[0].state(120.0)[0]
    assert normalised(second.minus(first), covariance) < 0.5


def test_nonsense_is_rejected_and_leaves_no_trace():
    poses = poses_of(draw_body(STATED, 1), STAMPS[:60], np.random.default_rng(1))
    wild = {0: {"quaternion": (1, 0, 0, 0)}, 50: {"xyz": (1e9, 0, 0)}, 51: {"xyz": (0.9, 0, 0)}}
    estimator, outcomes = fed([replace(pose, **wild.get(k, {})) for k, pose in enumerate(poses)])
    assert [k for k, outcome in enumerate(outcomes) if outcome is not Outcome.USED] == list(wild)
    clean = fed([pose for k, pose in enumerate(poses) if k not in wild])[0]
    assert np.abs(estimator.state(60.0)[0].minus(clean.state(60.0)[0])).max() < 1e-12


@pytest.mark.parametrize("jump", [{"angular_velocity": (0.003, 0, -0.004)}, {"velocity": (0, 0.005, 0)}])
def test_a_change_of_the_motion_is_noticed_and_estimated_anew(jump):
    random = np.random.default_rng(2)
    true = draw_body(STATED, 2)
    struck = true.after(120.0, ORBIT)
    struck = replace(struck, **{key: np.add(getattr(struck, key), value) for key, value in jump.items()})
    sigmas = (0.012, 0.012)
    poses = poses_of(true, STAMPS, random, sigmas)
    poses += poses_of(struck, 120 + STAMPS[:80] / 2, random, sigmas, since=120.0)
    estimator, outcomes = fed(poses)
    noticed = [pose.stamp for pose, outcome in zip(poses, outcomes, strict=True) if outcome is Outcome.CHANGED]
    assert 120 < noticed[0] < 131
    assert len(noticed) <= 2  # a first guess of its time may be too early, which the same test then finds
    assert normalised(*error_of(estimator, struck, 160.0, since=120.0)) < chi2.ppf(0.999, 20)
    assert estimator.estimate(160.0).rate_sigma < 3e-4


def test_a_body_far_outside_its_bounds_is_acquired_anew():
    true = replace(STATED, xyz=(3, 0, 0), rpy=(2, 1, 0), angular_velocity=(-0.05, 0, 0.01), uncertainty=None)
    estimator, outcomes = fed(poses_of(true, STAMPS, np.random.default_rng(3)))
    assert outcomes.count(Outcome.LOST) == 1
    assert normalised(*error_of(estimator, true, 120.0)) < chi2.ppf(0.999, 20)


def test_old_poses_go_into_the_prior_without_loss(monkeypatch):
    poses = poses_of(draw_body(STATED, 4), STAMPS, np.random.default_rng(4))
    whole, covariance = fed(poses)[0].state(120.0)
    monkeypatch.setattr(estimator_module, "_MOST_POSES", 60)
    estimator = fed(poses)[0]
    assert estimator.epoch > 50
    assert normalised(estimator.state(120.0)[0].minus(whole), covariance) < 1
    assert np.diag(estimator.state(120.0)[1]) == pytest.approx(np.diag(covariance), rel=0.2)


@pytest.mark.parametrize("inertia", [(2200, 900, 1800), (17023, 124826, 129112, 397, -2171, 344)])
def test_a_recording_shows_inertia_and_centre_of_mass_with_no_prior(inertia):
    true = replace(STATED, xyz=(40, -7, 2), inertia=inertia, centre_of_mass=(0.8, -0.3, 0.2), uncertainty=None)
    poses = poses_of(true, np.arange(0, 500, 2.0), np.random.default_rng(5))
    poses[0] = replace(poses[0], quaternion=(1, 0, 0, 0), xyz=(0, 0, 0))
    findings = estimate_from(poses, ENVIRONMENT, None, None)
    found = findings.estimate.body
    bounds = found.uncertainty
    last = true.after(498.0, ORBIT)
    shares = np.linalg.eigvals(np.linalg.solve(tensor_of(found.inertia), tensor_of(inertia))).real
    assert findings.restarts == []
    assert np.ptp(shares) / 2 / shares.mean() < bounds.inertia < 0.25
    assert np.linalg.norm(np.subtract(found.centre_of_mass, true.centre_of_mass)) < bounds.centre_of_mass < 0.05
    assert np.linalg.norm(np.subtract(found.angular_velocity, last.angular_velocity)) < bounds.rate < 2e-3
    assert angle_between(findings.estimate.pose, last.motion(ORBIT).pose(0.0)) < bounds.attitude < 0.03


def test_the_estimate_of_a_body_that_flips_is_that_of_a_full_fit_at_every_pose():
    """Near the separatrix, a step that is small at the epoch can be many sigmas off after some minutes."""
    stated = replace(STATED, rpy=(0, 0, 0), inertia=(2250, 900, 1750), angular_velocity=(0.031, 0.03, 0.076))
    true = replace(stated, inertia=(2200, 900, 1800), angular_velocity=(0.03, 0.0313, 0.075), uncertainty=None)
    poses = poses_of(true, np.arange(0, 600, 2.0), np.random.default_rng(0), (0.03, 0.02))
    estimator, refitted = Estimator(stated, ENVIRONMENT), Estimator(stated, ENVIRONMENT)
    misses = []
    for number, pose in enumerate(poses):
        estimator.add(pose)
        refitted.add(pose)
        if number % 5 == 4:
            refitted._fit()
            wanted, covariance = refitted.state(pose.stamp)
            misses.append(normalised(estimator.state(pose.stamp)[0].minus(wanted), covariance, ATTITUDE))
    assert max(misses) < 1
