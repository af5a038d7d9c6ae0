"""Shapes, obstacles, bodies, payloads and zones to and from messages. A bad message raises `InputError`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from geometry_msgs.msg import Twist
from shape_msgs.msg import Mesh as MeshMsg
from shape_msgs.msg import MeshTriangle, SolidPrimitive
from std_msgs.msg import Header

from idnp import Box, Cylinder, FreeBody, InputError, Mesh, Obstacle, Payload, PointCloud, Sphere, Uncertainty, Zone
from idnp.toolkit import Vector3, capacity
from idnp_ros import msg as messages
from idnp_ros.contents import Stamped
from idnp_ros.messages.conversions import check_unique, given, nanoseconds, optional, optional_float
from idnp_ros.messages.frames import AS_GIVEN, Frame, Frames
from idnp_ros.messages.geometry import finite, to_point, to_pose, to_vector, xyz_from_msg
from idnp_ros.messages.points import points_from_msg, points_to_msg

Shape = Box | Sphere | Cylinder | Mesh | PointCloud

_DIMENSIONS = {
    SolidPrimitive.BOX: ("x", "y", "z"),
    SolidPrimitive.SPHERE: ("radius",),
    SolidPrimitive.CYLINDER: ("height", "radius"),
}
_BOUNDS = ("position", "velocity", "attitude", "rate", "inertia", "centre_of_mass")
_NONE: Mapping[str, Any] = MappingProxyType({})
# The whole scene is published after every change, and its meshes seldom change.
_MESH_MESSAGES: WeakKeyDictionary[Mesh, MeshMsg] = WeakKeyDictionary()


def shape_from_msg(msg: messages.Shape, what: str) -> Shape:
    """A box, sphere, cylinder, mesh or cloud of points."""
    if len(msg.primitive) + len(msg.mesh) + len(msg.points) != 1:
        raise InputError(f"{what}: the shape needs exactly one of primitive, mesh and points")
    if msg.points:
        return PointCloud(points_from_msg(msg.points[0], what), msg.radius)
    return _primitive(msg.primitive[0], what) if msg.primitive else _mesh(msg.mesh[0], what)


def _is_empty(msg: messages.Shape) -> bool:
    return not (msg.primitive or msg.mesh or msg.points)


def _primitive(msg: SolidPrimitive, what: str) -> Shape:
    if msg.type not in _DIMENSIONS:
        raise InputError(f"{what}: the primitive's type must be BOX (1), SPHERE (2) or CYLINDER (3), not {msg.type}")
    names = _DIMENSIONS[msg.type]
    sizes = finite(msg.dimensions, f"{what}: dimensions")
    if len(sizes) != len(names) or min(sizes) <= 0:
        raise InputError(f"{what}: dimensions must be the positive {', '.join(names)}, not {list(sizes)}")
    if msg.type == SolidPrimitive.BOX:
        return Box((sizes[0], sizes[1], sizes[2]))
    return Sphere(sizes[0]) if msg.type == SolidPrimitive.SPHERE else Cylinder(radius=sizes[1], length=sizes[0])


def _mesh(msg: MeshMsg, what: str) -> Mesh:
    if not 0 < len(msg.triangles) <= capacity.TRIANGLES:
        raise InputError(f"{what}: a mesh has 1 to {capacity.TRIANGLES:,} triangles, not {len(msg.triangles):,}")
    vertices = np.array([(point.x, point.y, point.z) for point in msg.vertices], float)
    faces = np.array([triangle.vertex_indices for triangle in msg.triangles], np.int64)
    if not np.isfinite(vertices).all():
        raise InputError(f"{what}: the mesh has a vertex that is not finite")
    if faces.max() >= len(vertices):
        raise InputError(f"{what}: a triangle names vertex {faces.max()}, but the mesh has {len(vertices)} vertices")
    return Mesh(vertices, faces)


def shape_to_msg(shape: Shape) -> messages.Shape:
    """A shape as a message."""
    if isinstance(shape, Mesh):
        return messages.Shape(mesh=[mesh_to_msg(shape)])
    if isinstance(shape, PointCloud):
        return messages.Shape(points=[points_to_msg(shape.points)], radius=float(shape.radius))
    if isinstance(shape, Box):
        kind = SolidPrimitive.BOX
        sizes = list(shape.size)
    elif isinstance(shape, Sphere):
        kind = SolidPrimitive.SPHERE
        sizes = [shape.radius]
    else:
        kind = SolidPrimitive.CYLINDER
        sizes = [shape.length, shape.radius]
    return messages.Shape(primitive=[SolidPrimitive(type=kind, dimensions=[float(size) for size in sizes])])


def mesh_to_msg(mesh: Mesh) -> MeshMsg:
    """A mesh as a message, which callers share and must not change."""
    if mesh not in _MESH_MESSAGES:
        triangles = [MeshTriangle(vertex_indices=face) for face in mesh.faces.astype(np.uint32)]
        _MESH_MESSAGES[mesh] = MeshMsg(vertices=list(map(to_point, mesh.vertices)), triangles=triangles)
    return _MESH_MESSAGES[mesh]


def read_obstacles(
    msgs: Sequence[Any], frames: Frames, now: int | None = None, known: Mapping[str, Stamped[Obstacle]] = _NONE
) -> dict[str, Stamped[Obstacle]]:
    """Obstacles by name, at their stamps or else at `now`. A `known` one may leave out its shape."""
    return _read(msgs, "obstacle", obstacle_from_msg, frames, now, known)


def read_bodies(
    msgs: Sequence[Any], frames: Frames, now: int | None = None, known: Mapping[str, Stamped[FreeBody]] = _NONE
) -> dict[str, Stamped[FreeBody]]:
    """Likewise. A `known` body may leave out its shapes and its inertia."""
    return _read(msgs, "body", body_from_msg, frames, now, known)


def _read(
    msgs: Sequence[Any], kind: str, reader: Any, frames: Frames, now: int | None, known: Mapping[str, Any]
) -> dict[str, Any]:
    check_unique([msg.name for msg in msgs], kind)
    items = {}
    for msg in msgs:
        frame = frames.of(msg.header, _named(kind, msg.name))
        before = known.get(msg.name)
        items[msg.name] = Stamped(reader(msg, frame, before and before.value), nanoseconds(msg.header.stamp) or now)
    return items


def read_payloads(msgs: Sequence[Any]) -> dict[str, Payload]:
    """Payloads by name."""
    check_unique([msg.name for msg in msgs], "payload")
    return {msg.name: payload_from_msg(msg) for msg in msgs}


def obstacle_from_msg(msg: messages.Obstacle, frame: Frame = AS_GIVEN, known: Obstacle | None = None) -> Obstacle:
    """The obstacle as it is at its header's stamp. That of `known` stands in for an empty shape."""
    what = _named("obstacle", msg.name)
    return Obstacle(
        msg.name,
        known.shape if known and _is_empty(msg.shape) else shape_from_msg(msg.shape, what),
        *frame.pose(msg.pose, what),
        *_twist(msg.twist, frame, what),
        given([frame.point(pivot, f"{what}: pivot") for pivot in msg.pivot], None),
    )


def body_from_msg(msg: messages.Body, frame: Frame = AS_GIVEN, known: FreeBody | None = None) -> FreeBody:
    """The body as it is at its header's stamp. Those of `known` stand in for no inertia, no mass and no shapes."""
    what = _named("body", msg.name)
    known = known or FreeBody(msg.name)
    inertia = finite(msg.inertia, f"{what}: inertia") or known.inertia
    shapes = tuple(map(obstacle_from_msg, msg.shapes)) or known.shapes
    centre = xyz_from_msg(msg.centre_of_mass, f"{what}: centre_of_mass")
    bounds = [Uncertainty(**{name: getattr(each, name) for name in _BOUNDS}) for each in msg.uncertainty]
    return FreeBody(
        msg.name,
        *frame.pose(msg.pose, what),
        *_twist(msg.twist, frame, what),
        inertia,
        shapes,
        given(msg.mass, known.mass),
        centre if msg.inertia or any(centre) else known.centre_of_mass,
        given(bounds, None),
    )


def _twist(msg: Twist, frame: Frame, what: str) -> tuple[Vector3, Vector3]:
    return frame.vector(msg.linear, f"{what}: twist.linear"), frame.vector(msg.angular, f"{what}: twist.angular")


def body_to_msg(body: FreeBody, header: Header | None = None) -> messages.Body:
    """The body, with its time 0 at the header's stamp."""
    return messages.Body(
        header=header or Header(),
        name=body.name,
        pose=to_pose(body.xyz, body.rpy),
        twist=Twist(linear=to_vector(body.velocity), angular=to_vector(body.angular_velocity)),
        inertia=list(map(float, body.inertia)),
        shapes=list(map(obstacle_to_msg, body.shapes)),
        mass=optional_float(body.mass),
        centre_of_mass=to_point(body.centre_of_mass),
        uncertainty=[
            messages.Uncertainty(**{name: float(getattr(each, name)) for name in _BOUNDS})
            for each in optional(body.uncertainty)
        ],
    )


def obstacle_to_msg(obstacle: Obstacle, header: Header | None = None) -> messages.Obstacle:
    """The obstacle, with its time 0 at the header's stamp."""
    return messages.Obstacle(
        header=header or Header(),
        name=obstacle.name,
        shape=shape_to_msg(obstacle.shape),
        pose=to_pose(obstacle.xyz, obstacle.rpy),
        twist=Twist(linear=to_vector(obstacle.velocity), angular=to_vector(obstacle.angular_velocity)),
        pivot=[to_point(pivot) for pivot in optional(obstacle.pivot)],
    )


def payload_from_msg(msg: messages.Payload) -> Payload:
    """A payload; building the robot checks its link."""
    what = _named("payload", msg.name)
    if finite([msg.mass], f"{what}: mass")[0] < 0:
        raise InputError(f"{what}: mass must not be negative, not {msg.mass}")
    shape = None if msg.body == msg.name and _is_empty(msg.shape) else shape_from_msg(msg.shape, what)
    inertia = finite(msg.inertia, f"{what}: inertia") or None
    centre = xyz_from_msg(msg.centre_of_mass, f"{what}: centre_of_mass")
    return Payload(
        msg.name, msg.link, shape, msg.mass, *AS_GIVEN.pose(msg.pose, what), inertia, centre, msg.body or None
    )


def payload_to_msg(payload: Payload) -> messages.Payload:
    """A payload as a message."""
    return messages.Payload(
        name=payload.name,
        link=payload.link,
        shape=messages.Shape() if payload.shape is None else shape_to_msg(payload.shape),
        pose=to_pose(payload.xyz, payload.rpy),
        mass=float(payload.mass),
        inertia=list(map(float, payload.inertia or ())),
        centre_of_mass=to_point(payload.centre_of_mass),
        body=payload.body or "",
    )


def zone_from_msg(msg: messages.Zone, frame: Frame = AS_GIVEN) -> Zone:
    """A zone, from any two opposite corners."""
    if not np.allclose(np.abs(frame.X_WF[:3, :3]).max(axis=0), 1, rtol=0, atol=1e-12):
        raise InputError("keep_in: a zone's sides lie along the world's axes, and the goal's frame is turned off them")
    corners = frame.point(msg.min, "keep_in: min"), frame.point(msg.max, "keep_in: max")
    lower, upper = map(tuple, np.sort(corners, axis=0).tolist())
    if any(low == high for low, high in zip(lower, upper, strict=True)):
        raise InputError(f"keep_in: the zone from {lower} to {upper} has no volume")
    return Zone(lower, upper)


def zone_to_msg(zone: Zone) -> messages.Zone:
    """A zone as a message."""
    return messages.Zone(min=to_point(zone.lower), max=to_point(zone.upper))


def _named(kind: str, name: str) -> str:
    if not name:
        raise InputError(f"every {kind} needs a name")
    return f"{kind} {name!r}"
