"""Guarded FCL, and the planner's own GJK, against Coal and against distances that are known exactly."""

import itertools

import numpy as np
import pytest
from generated import box_mesh, shape
from oracles import coal_distance, coal_shape

from idnp.geometry import gjk
from idnp.geometry import separation as guarded
from idnp.geometry.convex import surroundings_of
from idnp.geometry.scene import Obstacle, Scene
from idnp.geometry.solid import Solids
from idnp.model.rotations import transform
from idnp.model.shapes import Box, Cylinder, Mesh, Sphere

CUBE = Box((1.0, 1.0, 1.0))
TIDY = (Box((1.0, 0.6, 0.4)), Sphere(0.3), Cylinder(0.2, 1.0), box_mesh((0.4, 1.0, 0.6)))
TRIANGLE = Mesh(np.array([[0.0, 0, 0], [1, 0, 0], [0, 1, 0]]), np.array([[0, 1, 2]]))
KINDS = list(itertools.product(range(4), repeat=2))


def measure(a, X_WA, b, X_WB):
    """Guarded FCL's separation, and GJK's signed distance."""
    pieces = surroundings_of(Scene((Obstacle("a", a), Obstacle("b", b)))).pieces
    solids, X_WA, X_WB = Solids(pieces), X_WA @ pieces.X_OS[0], X_WB @ pieces.X_OS[1]
    fast = gjk.separation(pieces, 0, X_WA, pieces, 1, X_WB, np.inf, True, np.empty(gjk.SIMPLEX_SHAPE))[0]
    return guarded.signed_separation(solids[0], X_WA, solids[1], X_WB), fast


def assert_as_coal_finds(a, X_WA, b, X_WB):
    found, fast = measure(a, X_WA, b, X_WB)
    coal_a, coal_b = coal_shape(a, hull=True), coal_shape(b, hull=True)
    expected = coal_distance(coal_a, X_WA, coal_b, X_WB)
    if expected > -1e-7:
        assert found.gap == pytest.approx(expected, abs=1e-6)
        assert found.at_most == pytest.approx(expected, abs=2e-6)
        assert fast == pytest.approx(expected, abs=1e-5)
        return
    # Coal overstates some depths. Ours is no greater, and Coal agrees that it is enough to part the shapes.
    assert expected - 2e-4 <= found.gap <= found.at_most + 1e-9 <= 1e-6
    parted = transform((1e-3 - found.gap) * found.direction) @ X_WA
    assert coal_distance(coal_a, parted, coal_b, X_WB) == pytest.approx(1e-3, abs=2e-4)
    assert fast <= found.at_most + 1e-6


@pytest.mark.parametrize(("first", "second"), KINDS)
def test_random_poses(first, second):
    random = np.random.default_rng([first, second])
    for _ in range(4):
        a, b = shape(random, first, 1.0), shape(random, second, 1.0)
        for _ in range(8):
            X_WA, X_WB = (transform(random.uniform(-0.6, 0.6, 3), random.uniform(-3, 3, 3)) for _ in range(2))
            assert_as_coal_finds(a, X_WA, b, X_WB)


@pytest.mark.parametrize(("first", "second"), KINDS)
def test_aligned_poses(first, second):
    random = np.random.default_rng([first, second])
    for _ in range(60):
        X_WA = transform(
            random.choice([-12, -7, -5, -3, 0, 2, 4, 5, 8, 10], 3) * 0.1, random.integers(3, size=3) * np.pi / 2
        )
        assert_as_coal_finds(TIDY[first], X_WA, TIDY[second], np.eye(4))


@pytest.mark.parametrize(("first", "second"), KINDS)
@pytest.mark.parametrize("distance", [-1e-5, 0.0, 1e-5])
def test_touching_poses(first, second, distance):
    heights = (0.2, 0.3, 0.5, 0.3)
    found, fast = measure(
        TIDY[first], transform((0, 0, heights[first] + heights[second] + distance)), TIDY[second], np.eye(4)
    )
    assert found.gap == pytest.approx(distance, abs=1e-6 if distance < 0 else 1e-9)
    assert fast == pytest.approx(distance, abs=2e-6)


@pytest.mark.parametrize(
    ("a", "xyz", "b", "expected"),
    [
        pytest.param(CUBE, (1, 2, 1), CUBE, 1.0, id="plain FCL gives 1.414"),
        pytest.param(Sphere(0.3), np.array([5, -3, -2]) * 0.1, TIDY[0], -0.3, id="plain FCL never returns"),
        pytest.param(CUBE, (0, 0, 0), CUBE, -1.0, id="the same cube twice"),
        pytest.param(Sphere(0.3), (0, 0, 0), Sphere(0.5), -0.8, id="concentric balls"),
        pytest.param(Sphere(0.1), (0.1, 0, 0), box_mesh((1, 1, 1)), -0.5, id="wholly inside a mesh"),
        pytest.param(CUBE, (0.2, 0.2, 0.4), TRIANGLE, -0.1, id="a triangle has depth"),
        pytest.param(CUBE, (0.2, 0.2, 0.75), TRIANGLE, 0.25, id="above a triangle"),
        pytest.param(TIDY[2], (500.21, 3, -7), Box((1e3, 1e3, 1e3)), 0.01, id="beside a huge wall"),
    ],
)
def test_known_distances(a, xyz, b, expected):
    found, fast = measure(a, transform(xyz), b, np.eye(4))
    assert found.gap == pytest.approx(expected, abs=1e-7)
    assert fast == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("answer", [None, (3.0, 3.0, 0.0), (0.0, -0.1, 0.0)])
def test_a_wrong_answer_from_fcl_changes_nothing(monkeypatch, answer):
    monkeypatch.setattr(guarded, "_fcl_nearest", lambda *_: answer and np.array(answer))
    assert measure(CUBE, transform((1, 2, 1)), CUBE, np.eye(4))[0].gap == pytest.approx(1.0, abs=1e-9)
