"""A robot from its URDF and SRDF alone, without a problem file."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from idnp import checks
from idnp.files.srdf import Srdf
from idnp.files.urdf import parse_urdf, read_urdf
from idnp.files.xacro_files import XacroArguments
from idnp.geometry.build import build_robot
from idnp.model.choices import chosen
from idnp.model.config import RobotConfig
from idnp.model.robot import Robot


def robot_from_file(
    urdf: Path | str,
    xacro_args: Mapping[str, str] | None,
    srdf: Path | str | None,
    soft_limits: bool,
    visuals: bool,
    choices: Mapping[str, Any],
) -> Robot:
    """See `Robot.from_urdf`."""
    checks.instance("xacro_args", {} if xacro_args is None else xacro_args, Mapping)
    arguments = XacroArguments({name: str(value) for name, value in (xacro_args or {}).items()})
    description = read_urdf(_path("path", urdf), arguments, visuals)
    pairs = () if srdf is None else Srdf(_path("srdf", srdf), arguments).ignored_pairs(description)
    for warning in arguments.warnings(urdf):
        warnings.warn(warning, stacklevel=3)
    config = chosen(RobotConfig(description.with_soft_limits() if soft_limits else description, ""), choices)
    if isinstance(config.ignored_pairs, tuple | list):  # anything else is refused in the build
        config = replace(config, ignored_pairs=(*config.ignored_pairs, *pairs))
    return build_robot(config)


def robot_from_text(text: str, visuals: bool, choices: Mapping[str, Any]) -> Robot:
    """See `Robot.from_urdf_text`."""
    checks.instance("the URDF's text", text, str)
    return build_robot(chosen(RobotConfig(parse_urdf(text, visuals=visuals), ""), choices))


def _path(key: str, path: object) -> Path:
    if not isinstance(path, str | PathLike):
        checks.refuse(key, "the path of a file", path)
    return Path(path)
