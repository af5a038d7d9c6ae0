import numpy as np
import pytest
import trimesh
from files.samples import refusal

from idnp.model.inertia import of_solid
from idnp.model.shapes import Box, Cylinder, Mesh, Sphere

CONE = trimesh.creation.cone(0.5, 2.0).apply_transform(trimesh.transformations.euler_matrix(0.3, 0.5, 0.7))


@pytest.mark.parametrize(
    ("shape", "solid"),
    [
        (Box((1, 2, 3)), trimesh.creation.box([1, 2, 3])),
        (Sphere(0.7), trimesh.creation.icosphere(4, 0.7)),
        (Cylinder(0.4, 3), trimesh.creation.cylinder(0.4, 3, sections=200)),
        (Mesh(CONE.vertices, CONE.faces), CONE),
    ],
    ids=["box", "sphere", "cylinder", "mesh"],
)
def test_a_uniform_solid_agrees_with_integration_over_its_surface(shape, solid):
    inertia = of_solid(shape, 5.0)
    np.testing.assert_allclose(inertia.centre, solid.center_mass, atol=1e-9)
    np.testing.assert_allclose(inertia.tensor, solid.moment_inertia * 5.0 / solid.mass, rtol=2e-3, atol=1e-9)


def test_a_flat_mesh_holds_no_mass():
    assert "flat" in refusal(of_solid, Mesh(np.eye(3), np.array([[0, 1, 2]])), 1.0)
