"""Flying a trajectory in MuJoCo, whose physics shares nothing with the planner's dynamics.

The names in `__all__` are what a simulator node needs. They are imported when first used, and so is MuJoCo.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from idnp.simulation.draws import draw_body, draw_scene
    from idnp.simulation.offsets import parse_offsets
    from idnp.simulation.sensor import PoseSensor, SensorModel
    from idnp.simulation.simulator import Simulator

__all__ = ["PoseSensor", "SensorModel", "Simulator", "draw_body", "draw_scene", "parse_offsets"]
_MODULES = {
    "PoseSensor": "sensor",
    "SensorModel": "sensor",
    "Simulator": "simulator",
    "draw_body": "draws",
    "draw_scene": "draws",
    "parse_offsets": "offsets",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
