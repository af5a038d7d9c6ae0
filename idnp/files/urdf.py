"""The URDF reader. It gives the whole robot or an error that names the cause, and invents nothing."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import cast

from idnp.files.text import blaming
from idnp.files.urdf_joints import read_joint, tree_of
from idnp.files.urdf_links import LinkReader
from idnp.files.urdf_unread import unread_warnings
from idnp.files.xacro_files import XacroArguments, expand_xacro, first_xacro, is_xacro
from idnp.files.xml_document import Tag, parse_xml, read_xml
from idnp.model import capacity
from idnp.model.description import Description


def read_urdf(path: Path | str, xacro_args: Mapping[str, str] | None = None, visuals: bool = True) -> Description:
    """The robot in a URDF or xacro file; `visuals=False` saves reading those. Raises `InputError`.

    Expanding xacro runs the code in it.
    """
    path = Path(path)
    arguments = XacroArguments({} if xacro_args is None else xacro_args)
    description = _description(read_robot_xml(path, arguments), str(path), path.parent, visuals)
    if isinstance(xacro_args, XacroArguments):  # other files share them, so it is too soon to say which are unused
        return description
    return replace(description, warnings=(*description.warnings, *arguments.warnings(path)))


def parse_urdf(
    text: str, source: str = "robot_description", folder: Path | None = None, visuals: bool = True
) -> Description:
    """The robot in plain URDF `text`, which messages call `source`. Raises `InputError`, and never expands xacro.

    Relative mesh paths start at `folder`, or else at the working directory.
    """
    robot = parse_xml(text, source)
    if (macro := first_xacro(robot)) is not None:
        raise macro.refusal(f"<{macro.tag}> is xacro, which runs code and is only expanded in files: send plain URDF")
    return _description(robot, source, folder, visuals)


def read_robot_xml(path: Path, xacro_args: Mapping[str, str]) -> Tag:
    """The root element of a URDF or SRDF file, after any xacro in it is expanded. Raises `InputError`."""
    root = read_xml(path)
    if is_xacro(path, root, xacro_args):
        return parse_xml(expand_xacro(path, xacro_args), str(path), lines=False)
    return root


def _description(robot: Tag, source: str, folder: Path | None, visuals: bool) -> Description:
    if robot.tag != "robot":
        raise robot.refusal(f"a URDF begins with <robot>, not <{robot.tag}>")
    robot.refuse_misspellings(tags=("link", "joint"))
    link_tags = _by_name(robot, "link")
    joint_tags = _by_name(robot, "joint")
    if not link_tags:
        raise robot.refusal("the robot has no <link>")
    moving = sum(tag.get("type") not in ("fixed", "floating") for tag in joint_tags.values())
    if moving > capacity.MOVING_JOINTS:
        raise robot.refusal(f"the robot has {moving} moving joints; the most is {capacity.MOVING_JOINTS}")
    reader = LinkReader(robot, folder, visuals)
    links = {name: reader.read(tag) for name, tag in link_tags.items()}
    joints = {name: read_joint(tag, links) for name, tag in joint_tags.items()}
    with blaming(source):
        tree = tree_of(robot.get("name", "robot"), links, joints)
    return replace(tree, source=source, warnings=(*reader.warnings, *unread_warnings(robot, tree.joints)))


def _by_name(robot: Tag, kind: str) -> dict[str, Tag]:
    tags = robot.children(kind)
    if len(tags) > capacity.LINKS:
        raise robot.refusal(f"the robot has {len(tags):,} {kind}s; the most is {capacity.LINKS:,}")
    named: dict[str, Tag] = {}
    for tag in tags:
        if named.setdefault(tag.word("name"), tag) is not tag:
            raise tag.refusal(f"another {kind} has this name already")
        # A lost end tag puts one inside another, where it would be passed over.
        if (inner := tag.find("link") if tag.find("joint") is None else tag.find("joint")) is not None:
            raise cast(Tag, inner).refusal(f"<{inner.tag}> belongs in <robot>, not in <{kind}>")
    return named
