"""From a problem file to a robot and its queries."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from idnp.arrays import ZERO, Vector3
from idnp.declared import BadValue, Keys, with_unique_names
from idnp.files import schema
from idnp.files.orbit import OrbitSection
from idnp.files.problem_source import ProblemSource
from idnp.files.shape_files import ShapeFiles
from idnp.files.srdf import Srdf
from idnp.files.text import blaming
from idnp.files.urdf import parse_urdf, read_urdf
from idnp.files.xacro_files import XacroArguments
from idnp.geometry.build import build_robot
from idnp.geometry.scene import FreeBody, Obstacle, Scene, Zone
from idnp.model import capacity
from idnp.model.actuation import BaseMode
from idnp.model.config import Payload, RobotConfig
from idnp.model.description import Description
from idnp.model.orbits import AnyOrbit
from idnp.model.robot import describe_unknown
from idnp.model.shapes import Box, Shape, Sphere
from idnp.model.warnings import robot_warnings
from idnp.problem.admission.values import check_fields
from idnp.problem.goal import Goal
from idnp.problem.query import Problem, Query, State
from idnp.problem.warnings import query_warnings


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

    def __init__(
        self,
        path: Path,
        description: Description | None = None,
        visuals: bool = True,
        changed: Mapping[str, float] | None = None,
    ) -> None:
        self.source = ProblemSource(path, changed)
        self._file = self.source.content
        self._shape_files = ShapeFiles()
        robot = self._file.robot
        arguments = XacroArguments(self._file.robot.xacro_args)
        reads_urdf = description is None
        self._srdf = None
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
        self._scene = self._shared_scene()
        self.defaults = self._request(self._file, Query(State(), Goal(), self._scene))
        self._check([], self._file, self.defaults, is_whole=not self._file.queries and self._file.goal is not None)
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
        robot = self._file.robot
        norms = self._file.base_limits
        payloads = tuple(
            Payload(shape=self._shape(["robot", "payloads", index], each), **each.given(Payload))
            for index, each in enumerate(robot.payloads)
        )
        return RobotConfig(
            description=description,
            tip=robot.tip,
            base=BaseMode(robot.base),
            generalized_base_efforts=robot.base_effort_frame == "generalized",
            locked=robot.locked,
            ignored_pairs=self._ignored_pairs(description),
            payloads=payloads,
            thrusters=robot.thrusters,
            wheels=robot.wheels,
            base_speed=norms.speed,
            base_rate=norms.rate,
            base_force=norms.force,
            limits=self._file.limits,
            gravity=self._file.gravity,
            orbit=self._orbit([], self._file.orbit),
        )

    def _orbit(self, keys: Keys, section: OrbitSection | None) -> AnyOrbit | None:
        if section is None:
            return None
        with blaming(self.source.place([*keys, "orbit"])):
            return section.value(self.source.path.parent)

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
        with self.source.placing(keys):
            with_unique_names(kind, added, [each.name for each in before])

    def _shape(self, keys: Keys, section: schema.ShapeSection) -> Shape:
        if section.box is not None:
            return Box(section.box)
        if section.sphere is not None:
            return Sphere(section.sphere)
        if section.cylinder is not None:
            return section.cylinder
        if isinstance(section, schema.NamedShapeSection) and section.points and section.radius:
            with self.source.file([*keys, "points"], section.points) as path:
                return self._shape_files.scan(path, section.scale, section.radius, section.columns)
        with self.source.file([*keys, "mesh"], section.mesh or "") as path:
            return self._shape_files.mesh(path, section.scale, section.given(Obstacle).get("rpy", ZERO))

    def _shared_scene(self) -> Scene:
        section = self._file.scene
        zones = (Zone(_corner(min, zone), _corner(max, zone)) for zone in section.keep_in)
        return self._extended(Scene(keep_in=tuple(zones), **section.given(Scene)), ["scene"], section)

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
        return FreeBody(**section.given(FreeBody), shapes=shapes)

    def _obstacles(
        self, keys: Keys, sections: Sequence[schema.NamedShapeSection], kind: str, before: tuple[Obstacle, ...]
    ) -> tuple[Obstacle, ...]:
        added = []
        for index, section in enumerate(sections):
            given = {"name": f"{kind} {len(before) + index}", **section.given(Obstacle)}
            added.append(Obstacle(shape=self._shape([*keys, index], section), **given))
        self._require_different(keys, kind, before, added)
        return (*before, *added)

    def _queries(self) -> tuple[Query, ...]:
        if not self._file.queries:
            return () if self._file.goal is None else (self.defaults,)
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
            own = replace(self.defaults, name=section.name, scene=scene, orbit=self._orbit(keys, section.orbit))
            queries[file_name] = self._request(section, own)
            self._check(keys, section, queries[file_name], is_whole=True)
        return tuple(queries.values())

    def _check(self, keys: Keys, section: schema.RequestSection, query: Query, is_whole: bool) -> None:
        """Check what a query names. A fault lies in its own section, or else at the top of the file."""
        try:
            check_fields(query.placed(self._robot), query, has_bodies=is_whole)
        except BadValue as bad:
            is_own = not keys or not bad.keys or bad.keys[0] in section.model_fields_set
            place = (*keys, *bad.keys) if is_own else bad.keys
            cause = bad.cause if is_own else f"{bad.cause} (in the query {query.name!r})"
            raise self.source.refusal(place, cause, bad.status) from None

    def _request(self, section: schema.RequestSection, query: Query) -> Query:
        """`query`, with what this section gives in place of its own."""
        query = replace(query, **section.changes())
        via = tuple(map(self._with_links, query.via))
        return replace(self._with_links(query), via=via, goal=self._with_links(query.goal))

    def _with_links(self, owner: Any) -> Any:
        cones = (replace(cone, link=cone.link or self.config.description.root) for cone in owner.pointing)
        return replace(owner, pointing=tuple(cones))


def _corner(choose: Any, zone: schema.ZoneSection) -> Vector3:
    x, y, z = map(choose, zone.min, zone.max)
    return x, y, z
