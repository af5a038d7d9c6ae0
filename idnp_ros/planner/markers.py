"""Latched markers for RViz: the scene, and the last plan's goal, waypoints and path."""

from __future__ import annotations

import threading
from typing import Any

import numpy as np
from rclpy.node import Node
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from idnp import Box, Cylinder, Goal, Mesh, Obstacle, Plan, PointCloud, Robot, Sphere, Zone
from idnp.toolkit import ZERO, Array, rpy_from_rotation, transform
from idnp_ros.messages.geometry import to_point, to_pose, to_vector
from idnp_ros.messages.scene import mesh_to_msg
from idnp_ros.planner.clock import NodeClock
from idnp_ros.planner.scene import PlanningScene
from idnp_ros.running import LATCHED, MARKERS, steady_timer

_COLOURS = {
    "obstacles": (0.6, 0.6, 0.65, 0.6),
    "bodies": (0.8, 0.7, 0.3, 0.8),
    "keep_in": (0.3, 0.6, 1.0, 0.1),
    "goal": (0.1, 0.8, 0.3, 0.5),
    "waypoints": (1.0, 0.6, 0.1, 1.0),
    "path": (0.1, 0.5, 1.0, 1.0),
    "attempt": (1.0, 0.2, 0.2, 1.0),
}
_DOT = 0.06
_LINE = 0.02  # m
_PATH_POINTS = 200
_SCAN_POINTS = 2000
_MOVING_PERIOD = 0.5  # s between drawings of a scene that moves


class Markers:
    """Each message holds all the markers, so that one is enough for an RViz that starts late."""

    def __init__(self, node: Node, clock: NodeClock, world_frame: str) -> None:
        self._publisher = node.create_publisher(MarkerArray, MARKERS, LATCHED)
        self._clock = clock
        self._header = Header(frame_id=world_frame)
        self._lock = threading.Lock()
        self._scene: PlanningScene | None = None
        self._drawn: dict[str, list[Marker]] = {}
        steady_timer(node, _MOVING_PERIOD, self._follow_motion)

    def show_scene(self, scene: PlanningScene) -> None:
        """Draw the obstacles and the bodies where they are now, and the zones."""
        self._scene, now = scene, scene.at(self._clock.now())
        markers = [self._obstacle("obstacles", each, np.eye(4)) for each in now.obstacles]
        for body in now.bodies:
            markers += [self._obstacle("bodies", each, transform(body.xyz, body.rpy)) for each in body.shapes]
        self._publish("scene", [*markers, *map(self._zone, now.keep_in)])

    def show_plan(self, robot: Robot, goal: Goal, plan: Plan) -> None:
        """Draw the goal, the last search's waypoints and the tip's path."""
        markers = []
        tip = None if goal.frame else goal.tip_position
        if motion := plan.trajectory or plan.attempt:
            path = robot.link_pose(robot.tip_link, motion.curve(np.linspace(0, motion.duration, _PATH_POINTS)))[
                :, :3, 3
            ]
            markers.append(self._points("path" if plan.solved else "attempt", Marker.LINE_STRIP, _LINE, path))
            tip = tip or (tuple(path[-1]) if plan.solved else None)
        if tip is not None:
            markers.append(self._marker("goal", Marker.SPHERE, [max(2 * goal.tolerance, _DOT)] * 3, tip))
        if plan.history and plan.history[-1].waypoints.shape[-1] >= 3:
            markers.append(self._points("waypoints", Marker.SPHERE_LIST, _DOT, plan.history[-1].waypoints[:, :3]))
        self._publish("plan", markers)

    def _follow_motion(self) -> None:
        if self._scene and self._scene.contents.on_the_clock and self._publisher.get_subscription_count():
            self.show_scene(self._scene)

    def _publish(self, layer: str, markers: list[Marker]) -> None:
        for index, marker in enumerate(markers):
            marker.id = index
        with self._lock:
            self._drawn[layer] = markers
            everything = [marker for drawn in self._drawn.values() for marker in drawn]
            self._publisher.publish(
                MarkerArray(markers=[Marker(header=self._header, action=Marker.DELETEALL), *everything])
            )

    def _marker(self, name: str, kind: int, size: Any, xyz: Any = ZERO, rpy: Any = ZERO) -> Marker:
        colour = ColorRGBA(**dict(zip("rgba", _COLOURS[name], strict=True)))
        return Marker(
            header=self._header, ns=name, type=kind, scale=to_vector(size), pose=to_pose(xyz, rpy), color=colour
        )

    def _points(self, name: str, kind: int, size: float, points: Array) -> Marker:
        marker = self._marker(name, kind, [size] * 3)
        marker.points = list(map(to_point, points))
        return marker

    def _obstacle(self, name: str, obstacle: Obstacle, X_WF: Array) -> Marker:
        match obstacle.shape:
            case Box(sides):
                kind = Marker.CUBE
                size = sides
            case Sphere(radius):
                kind = Marker.SPHERE
                size = (2 * radius, 2 * radius, 2 * radius)
            case Cylinder(radius, length):
                kind = Marker.CYLINDER
                size = (2 * radius, 2 * radius, length)
            case PointCloud(_, radius):
                kind = Marker.SPHERE_LIST
                size = (2 * radius, 2 * radius, 2 * radius)
            case _:
                kind = Marker.TRIANGLE_LIST
                size = (1.0, 1.0, 1.0)
        X_WS = X_WF @ obstacle.pose_at(0.0)
        marker = self._marker(name, kind, size, X_WS[:3, 3], rpy_from_rotation(X_WS))
        if isinstance(obstacle.shape, Mesh):
            vertices = mesh_to_msg(obstacle.shape).vertices
            marker.points = [vertices[index] for index in obstacle.shape.faces.ravel()]
        if isinstance(obstacle.shape, PointCloud):
            points = obstacle.shape.points
            marker.points = list(map(to_point, points[:: 1 + len(points) // _SCAN_POINTS]))
        return marker

    def _zone(self, zone: Zone) -> Marker:
        return self._marker(
            "keep_in", Marker.CUBE, np.subtract(zone.upper, zone.lower), np.add(zone.upper, zone.lower) / 2
        )
