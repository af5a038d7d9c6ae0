"""The examples that come with the package."""

from __future__ import annotations

from pathlib import Path

from idnp.errors import InputError

EXAMPLES = {
    "paper_example": "satellite_arm.urdf",
    "capture": "servicer.urdf",
    "guided": "servicer.urdf",
    "mission": "servicer.urdf",
}  # each with its robot
_PACKAGE = Path(__file__).absolute().parents[1]


def example_problem(name: str = "paper_example") -> Path:
    """An example's problem file: the paper's own, a `capture` in orbit, the same `guided`, or a whole `mission`."""
    if name not in tuple(EXAMPLES):
        raise InputError(f"unknown example {name!r}. The choices are: {', '.join(EXAMPLES)}")
    installed = _PACKAGE / "share"
    return (installed if installed.is_dir() else _PACKAGE.parent) / "config" / f"{name}.yaml"
