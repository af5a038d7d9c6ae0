"""From a problem file to a robot and its queries."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from idnp.arrays import Vector3
from idnp.files import schema
from idnp.files.problem_names import QueryNames
from idnp.files.problem_source import Keys, ProblemSource
from idnp.files.schema_request import RequestSection
from idnp.files.shape_files import ShapeFiles
from idnp.files.srdf import Srdf
from idnp.files.text import blaming
from idnp.files.urdf import parse_urdf, read_urdf
from idnp.files.xacro_files import XacroArguments
from idnp.geometry.scene import FreeBody, Obstacle, Scene, Zone
from idnp.model import capacity
from idnp.model.actuation import BaseMode
from idnp.model.build import build_robot
from idnp.model.config import Payload, RobotConfig
from idnp.model.description import Description
from idnp.model.robot import describe_unknown
from idnp.model.shapes import Box, Cylinder, Shape, Sphere
from idnp.model.warnings import robot_warnings
from idnp.problem.goal import Goal
from idnp.problem.query import Problem, Query, State
from idnp.problem.warnings import query_warnings

_PAYLOAD_KEYS = ("mass", "xyz", "rpy", "inertia")
_MOTION_KEYS = ("velocity", "angular_velocity", "pivot")


def load_problem(
    path: Path | str, visuals: bool = True, *, urdf_text: str | None = None, needs_goal: bool = True
) -> Problem:
    """The robot, scene and queries of a problem file; `visuals=False` saves reading the robot's.

    `urdf_text` stands in for the URDF that the file names. Unless it `needs_goal`, a file may have no queries.
    Raises `InputError`, with the file, key and value at fault. A xacro file that the problem names runs its code.
    """
    reader = ProblemReader(Path(path), None if urdf_text is None else parse_urdf(urdf_text, visuals=visuals), visuals)
    if needs_goal and not reader.problem.queries:
        raise reader.source.refusal(["goal"], "this is missing; give a goal, or queries that each have one")
    return reader.problem


def read_problem(
    path: Path | str, description: Description | None = None, visuals: bool = True
) -> tuple[RobotConfig, Problem]:
    """Like `load_problem`, with the robot's config. A file without a goal gives no queries.

    `description` stands in for the URDF that the file names.
    """
    reader = ProblemReader(Path(path), description, visuals)
    return reader.config, reader.problem


class ProblemReader:
    """Reads a file into `config`, `problem`, and `defaults`: the query that its top-level keys make."""

    def __init__(self, path: Path, description: Description | None = None, visuals: bool = True) -> None:
        self.source = ProblemSource(path)
        self._file = self.source.content
        self._shape_files = ShapeFiles()
        robot, arguments = self._file.robot, XacroArguments(self._file.robot.xacro_args)
        reads_urdf, self._srdf = description is None, None
        if description is None:
            with self.source.file(["robot", "urdf"], robot.urdf) as urdf:
                description = read_urdf(urdf, arguments, visuals)
        if robot.srdf is not None:
            with self.source.file(["robot", "srdf"], robot.srdf) as srdf:
                self._srdf = Srdf(srdf, arguments)
        with blaming(self.source.place(["robot", "xacro_args"])):
            unused = list(arguments.warnings("the robot")) if reads_urdf else []
        description = description if robot.base == "fixed" else description.flying
        self.config = self._config(description.with_soft_limits() if robot.soft_limits else description)
        with blaming(path):
            self._robot = build_robot(self.config)
        self._names = QueryNames(self.source, self.config, self._robot)
        self._scene = self._shared_scene()
        self.defaults = self._request([], self._file, Query(State(), Goal(), self._scene))
        queries = self._queries()
        warnings = (
            *description.warnings,
            *unused,
            *self._shape_files.warnings,
            *(self._srdf.warnings(self.config, self._robot) if self._srdf else ()),
            *robot_warnings(self.config, self._robot),
            *query_warnings(self._robot, queries),
        )
        self.problem = Problem(self._robot, self._scene, queries, warnings, self.defaults)

    def _config(self, description: Description) -> RobotConfig:
        robot, norms = self._file.robot, self._file.base_limits
        payloads = tuple(
            Payload(p.name, p.link, self._shape(["robot", "payloads", index], p), **p.fields(_PAYLOAD_KEYS))
            for index, p in enumerate(robot.payloads)
        )
        for key in ("thrusters", "wheels"):
            self._require_different(["robot", key], key[:-1], [], getattr(robot, key))
        return RobotConfig(
            description=description,
            tip=robot.tip,
            base=BaseMode(robot.base),
            generalized_base_efforts=robot.base_effort_frame == "generalized",
            locked=robot.locked,
            ignored_pairs=self._ignored_pairs(description),
            payloads=payloads,
            **robot.fields(["thrusters", "wheels"]),
            **norms.fields(norms.model_fields_set),
            **self._file.fields(["limits", "gravity", "orbit"]),
        )

    def _ignored_pairs(self, description: Description) -> tuple[tuple[str, str], ...]:
        robot = self._file.robot
        links = [*description.links, *(payload.name for payload in robot.payloads)]
        known = list(dict.fromkeys([*links, *self._shape_names()])) if robot.ignore_collisions else []
        sections = [self._file, *self._file.queries]
        links += [
            what.obstacle for section in sections for goal in section.via for what in goal.attach if what.obstacle
        ]
        for index, pair in enumerate(robot.ignore_collisions):
            keys: Keys = ["robot", "ignore_collisions", index]
            for name in pair:
                if name not in known:
                    raise self.source.refusal(keys, f"unknown link or obstacle {describe_unknown(name, known)}")
            if pair[0] not in links and pair[1] not in links:
                raise self.source.refusal(keys, "one of the two must be a link or a payload")
        return (*robot.ignore_collisions, *(self._srdf.ignored_pairs(description) if self._srdf else ()))

    def _shape_names(self) -> Iterator[str]:
        sections: list[schema.SceneSection | schema.QuerySection] = [self._file.scene, *self._file.queries]
        for section in sections:
            shapes = [*section.obstacles, *(shape for body in section.bodies for shape in body.shapes)]
            yield from (shape.name for shape in shapes if shape.name)

    def _require_different(self, keys: Keys, kind: str, before: Sequence[Any], added: Sequence[Any]) -> None:
        taken = {each.name for each in before}
        for index, each in enumerate(added):
            if each.name in taken:
                raise self.source.refusal([*keys, index, "name"], f"another {kind} is already named {each.name!r}")
            taken.add(each.name)

    def _shape(self, keys: Keys, section: schema.ShapeSection) -> Shape:
        if section.box is not None:
            return Box(section.box)
        if section.sphere is not None:
            return Sphere(section.sphere)
        if section.cylinder is not None:
            return Cylinder(section.cylinder.radius, section.cylinder.length)
        if isinstance(section, schema.NamedShapeSection) and section.points and section.radius:
            with self.source.file([*keys, "points"], section.points) as path:
                return self._shape_files.scan(path, section.scale, section.radius, section.columns)
        with self.source.file([*keys, "mesh"], section.mesh or "") as path:
            return self._shape_files.mesh(path, section.scale, section.rpy)

    def _shared_scene(self) -> Scene:
        section = self._file.scene
        zones = (Zone(_corner(min, zone), _corner(max, zone)) for zone in section.keep_in)
        return self._extended(Scene((), tuple(zones), section.margin, section.self_margin), ["scene"], section)

    def _extended(self, scene: Scene, keys: Keys, section: schema.SceneSection | schema.QuerySection) -> Scene:
        """`scene`, with this section's obstacles and bodies added."""
        if not (section.obstacles or section.bodies):
            return scene
        count = sum(len(each.obstacles) for each in (scene, section))
        if count + sum(len(body.shapes) for each in (scene, section) for body in each.bodies) > capacity.OBSTACLES:
            message = f"with the scene's, these are over {capacity.OBSTACLES:,} obstacles"
            raise self.source.refusal([*keys, "obstacles" if section.obstacles else "bodies"], message)
        obstacles = self._obstacles([*keys, "obstacles"], section.obstacles, "obstacle", scene.obstacles)
        self._require_different([*keys, "bodies"], "body", scene.bodies, section.bodies)
        bodies = (self._body([*keys, "bodies", index], body) for index, body in enumerate(section.bodies))
        return replace(scene, obstacles=obstacles, bodies=(*scene.bodies, *bodies))

    def _body(self, keys: Keys, section: schema.BodySection) -> FreeBody:
        shapes = self._obstacles([*keys, "shapes"], section.shapes, f"{section.name} shape", ())
        return FreeBody(**section.fields(section.model_fields_set - {"shapes"}), shapes=shapes)

    def _obstacles(
        self, keys: Keys, sections: Sequence[schema.NamedShapeSection], kind: str, before: tuple[Obstacle, ...]
    ) -> tuple[Obstacle, ...]:
        added = []
        for index, o in enumerate(sections):
            name, motion = o.name or f"{kind} {len(before) + index}", o.fields(o.model_fields_set & {*_MOTION_KEYS})
            added.append(Obstacle(name, self._shape([*keys, index], o), o.xyz, o.rpy, **motion))
        self._require_different(keys, kind, before, added)
        return (*before, *added)

    def _queries(self) -> tuple[Query, ...]:
        if not self._file.queries:
            if self._file.goal is None:
                return ()
            self._names.require_bodies([], self._file, self.defaults)
            self._names.require_stops([], self._file, self.defaults)
            return (self.defaults,)
        queries: dict[str, Query] = {}
        for index, section in enumerate(self._file.queries):
            keys: Keys = ["queries", index]
            file_name = unicodedata.normalize("NFC", section.name).casefold()  # as some file systems compare them
            if file_name in queries:
                raise self.source.refusal(
                    [*keys, "name"], f"another query is already named {queries[file_name].name!r}"
                )
            if section.goal is None and self._file.goal is None:
                raise self.source.refusal(keys, f"the query {section.name!r} has no goal, and neither has the file")
            scene = self._extended(self._scene, keys, section)
            own = replace(self.defaults, name=section.name, scene=scene, **section.fields(["orbit"]))
            queries[file_name] = self._request(keys, section, own)
            self._names.require_bodies(keys, section, queries[file_name])
            self._names.require_stops(keys, section, queries[file_name])
        return tuple(queries.values())

    def _request(self, keys: Keys, section: RequestSection, query: Query) -> Query:
        """`query`, with what this section gives in place of its own."""
        self._names.require_parts(keys, section)
        query = replace(query, **section.changes())
        via = tuple(map(self._with_links, query.via))
        return replace(self._with_links(query), via=via, goal=self._with_links(query.goal))

    def _with_links(self, owner: Any) -> Any:
        cones = (replace(cone, link=cone.link or self.config.description.root) for cone in owner.pointing)
        return replace(owner, pointing=tuple(cones))


def _corner(choose: Any, zone: schema.ZoneSection) -> Vector3:
    x, y, z = map(choose, zone.min, zone.max)
    return x, y, z
