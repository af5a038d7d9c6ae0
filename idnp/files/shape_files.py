"""The meshes and scans that a problem file names."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from idnp.arrays import Vector3
from idnp.errors import InputError
from idnp.files.meshes import read_mesh, up_axis_warnings
from idnp.model.rotations import rotation_from_rpy
from idnp.model.shapes import Mesh, PointCloud

if TYPE_CHECKING:
    from idnp.files.xyz import Columns


class ShapeFiles:
    """Reads each file once, and collects what it has to warn of. Its methods raise `InputError`."""

    def __init__(self) -> None:
        self._meshes: dict[tuple[Any, ...], Mesh] = {}
        self._scans: dict[tuple[Any, ...], PointCloud] = {}
        self._warnings: list[str] = []

    @property
    def warnings(self) -> tuple[str, ...]:
        """About the files read so far."""
        return tuple(dict.fromkeys(self._warnings))

    def mesh(self, path: Path, scale: Vector3 | None, rpy: Vector3) -> Mesh:
        """A mesh that is to be turned by `rpy`."""
        if (path, scale) not in self._meshes:
            self._meshes[path, scale] = read_mesh(path, scale or (1.0, 1.0, 1.0))
        self._warnings += up_axis_warnings(path, rotation_from_rpy(rpy))
        return self._meshes[path, scale]

    def scan(self, path: Path, scale: Vector3 | None, radius: float, columns: Columns | None) -> PointCloud:
        """A ball of `radius` about each point that was seen."""
        from idnp.files.scans import read_points, stray_zeros, without_missed_rays

        key = path, scale, radius, tuple(columns or ())
        if key not in self._scans:
            written = read_points(path, scale, columns)
            points = without_missed_rays(written, radius)
            if not len(points):
                raise InputError(f"{path} holds only points at (0, 0, 0), which stand for rays with no return")
            if missed := len(written) - len(points):
                self._warnings.append(f"{path.name}: {missed:,} points at (0, 0, 0) are dropped as rays with no return")
            elif len(points) > 1 and stray_zeros(points, radius).any():
                advice = "if it is a ray with no return, delete it"
                self._warnings.append(f"{path.name}: its one point at (0, 0, 0) counts as an obstacle; {advice}")
            self._scans[key] = PointCloud(points, radius)
        return self._scans[key]
