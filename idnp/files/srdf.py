"""The link pairs that an SRDF exempts from the self-collision check."""

from __future__ import annotations

from pathlib import Path

from idnp.files.urdf import read_robot_xml


def read_srdf(path: Path | str) -> tuple[tuple[str, str], ...]:
    """The `disable_collisions` pairs of an SRDF file, which may be xacro. Raises `InputError`."""
    robot = read_robot_xml(Path(path), {})
    if robot.tag != "robot":
        raise robot.refusal(f"an SRDF begins with <robot>, not <{robot.tag}>")
    return tuple((pair.word("link1"), pair.word("link2")) for pair in robot.children("disable_collisions"))
