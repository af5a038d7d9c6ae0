"""The example that comes with the package."""

from __future__ import annotations

from pathlib import Path

_PACKAGE = Path(__file__).absolute().parents[1]


def example_problem() -> Path:
    """The problem file of the paper's example: its satellite, its scene and the start that it prints."""
    installed = _PACKAGE / "share"
    return (installed if installed.is_dir() else _PACKAGE.parent) / "config" / "paper_example.yaml"
