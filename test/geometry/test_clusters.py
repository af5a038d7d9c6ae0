"""Clusters only save work: no pair is lost by them, in the planner or in the proof."""

from dataclasses import replace

import numpy as np
import pytest
from generated import part_poses

from idnp import Box, Goal, Obstacle, Query, Robot, Scene, State, Trajectory, verify
from idnp.geometry.collision_robot import collision_robot
from idnp.geometry.contacts import find_contacts
from idnp.geometry.proximity import Proximity
from idnp.geometry.world import collision_world

RADIUS = 0.04


@pytest.fixture(scope="module")
def beaded(tmp_path_factory):
    """An arm of four links, each a row of eleven balls."""
    text = '<link name="link0"/>'
    for k in range(1, 5):
        ball = f'<geometry><sphere radius="{RADIUS}"/></geometry>'
        beads = "".join(f'<collision><origin xyz="0 0 {z}"/>{ball}</collision>' for z in np.linspace(0.1, 0.5, 11))
        text += (
            f'<link name="link{k}">{beads}</link><joint name="joint{k}" type="continuous"><origin xyz="0 0 0.6"/>'
            f'<parent link="link{k - 1}"/><child link="link{k}"/><axis xyz="{0.1 * (k % 2)} 1 0"/></joint>'
        )
    path = tmp_path_factory.mktemp("beaded") / "arm.urdf"
    path.write_text(f'<robot name="beaded">{text}</robot>')
    return Robot.from_urdf(path, tip="link4", base="fixed")


SCENE = Scene((Obstacle("shelf", Box((0.5, 1.0, 0.1)), (0.9, 0.0, 1.0), (0.2, 0.3, 0.0)),))


def test_the_contacts_are_all_the_near_pairs(beaded):
    solid, q = collision_robot(beaded, SCENE), np.random.default_rng(0).uniform(-2.6, 2.6, (60, 4))
    assert len(solid.clusters.balls) < len(beaded.parts) / 2
    found, centres = find_contacts(solid, collision_world(SCENE), q, np.zeros(60), 0.1, 0.1), part_poses(beaded, q)
    centres, X_WS = centres[..., :3, 3], SCENE.obstacles[0].pose_at(0.0)
    own = np.linalg.norm(centres[:, solid.pairs[:, 0]] - centres[:, solid.pairs[:, 1]], axis=2) - 2 * RADIUS
    beyond = np.abs((centres - X_WS[:3, 3]) @ X_WS[:3, :3]) - (0.25, 0.5, 0.05)
    is_near = np.hstack([own, np.linalg.norm(beyond.clip(0), axis=2) - RADIUS]) < 0.1 + SCENE.margin
    assert is_near[:, : len(solid.pairs)].sum() > 100 and is_near[:, len(solid.pairs) :].sum() > 50
    assert sorted(zip(found.configuration, found.pair, strict=True)) == list(map(tuple, np.argwhere(is_near)))


@pytest.mark.parametrize(("scene", "end"), [(SCENE, [0.35, 0.3, 0.2, 0.1]), (Scene(), [0.0, 1.6, 1.6, 1.6])])
def test_the_proof_finds_a_margin_that_is_just_broken(beaded, scene, end):
    ends, names = np.array([np.zeros(4), end]), beaded.joint_names
    trajectory = Trajectory(names, np.array([0.0, 2.0]), ends, np.zeros((2, 4)), np.zeros((2, 4)))
    gaps = [Proximity(beaded, scene).nearest(q).distance for q in trajectory.curve(np.linspace(0, 2, 5))]
    assert 0 < gaps[-1] == min(gaps)
    for margin, is_clear in (gaps[-1] - 1e-5, True), (gaps[-1] + 1e-5, False):
        query = Query(State(), Goal(positions=beaded.named(ends[1])), replace(scene, margin=margin))
        assert verify(beaded, query, trajectory).ok is is_clear
