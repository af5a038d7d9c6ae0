"""A true body, drawn within what is known of it. Needs no MuJoCo."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from idnp.arrays import Array, Vector3
from idnp.geometry.scene import FreeBody, Scene
from idnp.model.inertia import tensor_of
from idnp.model.rotations import rotation_from_rpy, rpy_from_rotation

_URDF_ENTRIES = ([0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2])  # rows and columns of xx, yy, zz, xy, xz, yz


def draw_scene(scene: Scene, seed: int | np.random.Generator) -> Scene:
    """The scene with each body drawn by `draw_body`."""
    random = np.random.default_rng(seed)
    return replace(scene, bodies=tuple(draw_body(body, random) for body in scene.bodies))


def draw_body(body: FreeBody, seed: int | np.random.Generator) -> FreeBody:
    """A body that has no `uncertainty`, and lies within that of `body`. The same seed gives the same body.

    Each error is uniform in its ball. With the stated inertia I = L Lᵀ, the true one is L Q (1 + s D) Qᵀ Lᵀ, for a
    uniform rotation Q and a diagonal D that is uniform in ±1.
    """
    bounds = body.uncertainty
    if bounds is None:
        return body
    random = np.random.default_rng(seed)

    def near(stated: Vector3, radius: float) -> Vector3:
        return tuple((stated + in_ball(random, radius)).tolist())

    attitude = Rotation.from_rotvec(in_ball(random, bounds.attitude)).as_matrix() @ rotation_from_rpy(body.rpy)
    axes = np.linalg.cholesky(tensor_of(body.inertia)) @ Rotation.from_quat(random.normal(size=4)).as_matrix()
    inertia = axes * (1 + bounds.inertia * random.uniform(-1, 1, 3)) @ axes.T
    return replace(
        body,
        xyz=near(body.xyz, bounds.position),
        rpy=tuple(rpy_from_rotation(attitude, near=body.rpy).tolist()),
        velocity=near(body.velocity, bounds.velocity),
        angular_velocity=near(body.angular_velocity, bounds.rate),
        centre_of_mass=near(body.centre_of_mass, bounds.centre_of_mass),
        inertia=tuple(inertia[_URDF_ENTRIES].tolist()),
        uncertainty=None,
    )


def in_ball(random: np.random.Generator, radius: float) -> Array:
    """A point (3,) that is uniform in the ball about the origin."""
    direction = random.normal(size=3)
    point: Array = direction * (radius * np.cbrt(random.random()) / np.linalg.norm(direction))
    return point
