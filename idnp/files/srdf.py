"""What an SRDF says about collisions, and what else in it the planner does not honour."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path

from idnp.files.urdf import read_robot_xml
from idnp.model.actuation import BaseMode
from idnp.model.config import RobotConfig
from idnp.model.description import Description
from idnp.model.robot import Robot
from idnp.model.warnings import about

_RULES = ("disable_collisions", "disable_default_collisions", "enable_collisions", "passive_joint", "virtual_joint")


class Srdf:
    """An SRDF file, which may be xacro. Raises `InputError`."""

    def __init__(self, path: Path | str, xacro_args: Mapping[str, str] | None = None) -> None:
        self._robot = robot = read_robot_xml(Path(path), {} if xacro_args is None else xacro_args)
        if robot.tag != "robot":
            raise robot.refusal(f"an SRDF begins with <robot>, not <{robot.tag}>")
        robot.refuse_misspellings(tags=_RULES)
        self._disabled, self._enabled = (
            [(pair.word("link1"), pair.word("link2")) for pair in robot.children(tag)]
            for tag in ("disable_collisions", "enable_collisions")
        )
        self._unchecked = [tag.word("link") for tag in robot.children("disable_default_collisions")]

    def ignored_pairs(self, description: Description) -> tuple[tuple[str, str], ...]:
        """The pairs of links that are not checked. As in MoveIt, a pair that is both enabled and disabled is one."""
        links = description.links
        enabled = set(map(frozenset, self._enabled))
        solid = [name for name, link in links.items() if link.collisions]
        by_default = ((a, b) for a in self._unchecked for b in solid if a != b and frozenset((a, b)) not in enabled)
        return tuple((a, b) for a, b in (*self._disabled, *by_default) if a in links and b in links)

    def warnings(self, config: RobotConfig, robot: Robot) -> Iterator[str]:
        """What the file asks of this robot in vain."""
        named = {*self._unchecked, *(name for pair in (*self._disabled, *self._enabled) for name in pair)}
        yield from about(
            sorted(named - config.description.links.keys()), "are in the SRDF, but not in the robot", "links"
        )
        bodies = {part.link: part.body for part in robot.parts}
        checked = {frozenset((robot.parts[a].link, robot.parts[b].link)) for a, b in robot.self_pairs}
        movable = ((a, b) for a, b in self._enabled if a in bodies and b in bodies and bodies[a] != bodies[b])
        exempt = (" and ".join(pair) for pair in movable if frozenset(pair) not in checked)
        yield from about(exempt, "are enabled in the SRDF, but exempt by another rule: see `idnp check`", "pairs")
        passive = (tag.get("name", "") for tag in self._robot.iter("passive_joint"))
        driven = (name for name in dict.fromkeys(passive) if name in robot.joint_names)
        yield from about(driven, "are passive in the SRDF, but are planned as if driven: lock them", "joints")
        tuned = (tag.get("joint_name", "") for tag in self._robot.children("joint_property"))
        yield from about(dict.fromkeys(tuned), "have a <joint_property> in the SRDF, which is not used", "joints")
        for joint in self._robot.children("virtual_joint"):
            kind = joint.get("type", "").strip().lower()
            if kind != ("fixed" if robot.base is BaseMode.FIXED else "floating"):
                name = joint.get("name", "")
                yield f"the SRDF's virtual joint {name} is {kind}, which is not used: the base is {robot.base.value}"
