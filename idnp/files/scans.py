"""The points of a scan, from PLY, PCD and XYZ files."""

from __future__ import annotations

import csv
import io
import re
import struct
from pathlib import Path

import numpy as np

from idnp.arrays import Array, Mask, Vector3
from idnp.errors import InputError
from idnp.files.ply import read_ply_points
from idnp.files.text import PADDING, comma_hint, read_bytes
from idnp.files.xyz import Columns, read_xyz
from idnp.model import capacity

_COMPRESSED_SIZES = struct.Struct("<II")


def read_points(path: Path | str, scale: Vector3 | None = None, columns: Columns | None = None) -> Array:
    """A file's points (n, 3) in metres, without those that a sensor marks as unseen by NaN or infinity.

    `scale` is the metres in a unit of each axis, and `columns` are an XYZ file's. Raises `InputError`.
    """
    path = Path(path)
    kind = path.suffix.upper().removeprefix(".")
    if kind not in ("PLY", "PCD", "XYZ"):
        raise InputError(f"{path} is not a scan that can be read: the formats are PLY, PCD and XYZ")
    if columns and kind != "XYZ":
        raise InputError(f"`columns` is for an XYZ file, and {path} names its own")
    content = read_bytes(path, capacity.MESH_BYTES)
    units: Array = np.ones(3)
    try:
        with np.errstate(invalid="ignore"):  # some sensors write signalling NaNs
            if kind == "XYZ":
                points, units = read_xyz(content, columns)
            else:
                points = (read_ply_points if kind == "PLY" else _read_pcd)(content).astype(float)
    except (ValueError, LookupError, TypeError, OverflowError, csv.Error) as error:
        raise InputError(f"{path} cannot be read as {kind}: {error}") from error
    if scale is not None and (units != 1).any() and not np.allclose(np.abs(scale), units):
        raise InputError(f"the header of {path} gives a unit of {units[0]:g} m, and `scale` another: leave `scale` out")
    seen: Array = points[np.isfinite(points).all(axis=1)] * (units if scale is None else scale)
    if not 0 < len(seen) <= capacity.POINTS:
        raise InputError(f"{path} holds {len(seen):,} finite points; a scan has from 1 to {capacity.POINTS:,}")
    return seen


def stray_zeros(points: Array, radius: float) -> Mask:
    """Which points (n,) are at (0, 0, 0), if no other ball of `radius` touches the one there.

    That is how many sensors write a ray with no return. A surface through the origin has neighbours there.
    """
    is_zero: Mask = np.count_nonzero(points, axis=1) == 0
    if is_zero.any() and (np.linalg.norm(points[~is_zero], axis=1) <= 2 * radius).any():
        return np.zeros_like(is_zero)
    return is_zero


def without_missed_rays(points: Array, radius: float) -> Array:
    """The points (n, 3) less their `stray_zeros`, if there are several: a single one may be a true point."""
    is_stray = stray_zeros(points, radius)
    return points[~is_stray] if is_stray.sum() > 1 else points


def _table(text: str) -> Array:
    try:
        return np.loadtxt(io.StringIO(text), ndmin=2) if text.strip() else np.empty((0, 0))
    except ValueError as error:
        cause = str(error).partition("; use `usecols`")[0].rstrip(".")
        raise ValueError(f"{cause}{comma_hint(cause)}") from error


def _read_pcd(content: bytes) -> Array:
    """Text, binary or compressed. The viewpoint is the sensor's pose, and does not move the points."""
    last = re.search(rb"(?mi)^DATA[ \t]+(\w+)[ \t]*\r?\n", content)
    if last is None:
        raise ValueError("its header has no DATA line")
    lines = (line.partition("#")[0].split() for line in content[: last.start()].decode("latin-1").splitlines())
    header = {words[0].upper(): words[1:] for words in lines if words}
    body = content[last.end() :]
    names = header.get("FIELDS", [])
    counts = [int(count) for count in header.get("COUNT", ["1"] * len(names))]
    if not {*"xyz"} <= {*names} or len(counts) != len(names) or not header.keys() & {"POINTS", "WIDTH"}:
        raise ValueError("its header must have FIELDS with x, y and z, a COUNT for each if any, and POINTS")
    rows = (
        int(header["POINTS"][0]) if "POINTS" in header else int(header["WIDTH"][0]) * int(header.get("HEIGHT", "1")[0])
    )
    axes = [names.index(axis) for axis in "xyz"]
    kind = last[1].decode().lower()
    if rows <= 0:
        return np.empty((0, 3))
    if kind == "ascii":
        table = _table(body.decode("latin-1").rstrip(PADDING))
        if table.shape != (rows, sum(counts)):
            raise ValueError(f"its header promises {rows:,} rows of {sum(counts)}, and it has the shape {table.shape}")
        return table[:, [sum(counts[:axis]) for axis in axes]]
    types = header.get("TYPE", [])
    sizes = header.get("SIZE", [])
    if kind not in ("binary", "binary_compressed") or not len(types) == len(sizes) == len(names):
        raise ValueError("its header must have a TYPE and a SIZE for each field, and a known kind of DATA")
    fields = [np.dtype((f"<{t.lower()}{s}", (count,))) for t, s, count in zip(types, sizes, counts, strict=True)]
    starts = np.cumsum([0, *(field.itemsize for field in fields)]).tolist()
    size = rows * starts[-1]
    if kind == "binary":
        if len(body) < size or body[size:].strip(PADDING.encode()):
            raise ValueError(f"its header promises {rows:,} points in {size:,} bytes, and it has {len(body):,}")
        return np.column_stack([np.ndarray(rows, fields[k].base, body, starts[k], starts[-1:]) for k in axes])
    data = _decompressed(body, size)  # field after field
    return np.column_stack([np.frombuffer(data, fields[k], rows, rows * starts[k])[:, 0] for k in axes])


def _decompressed(body: bytes, size: int) -> bytearray:
    """LZF: each control byte begins a run of plain bytes, or a copy of what came before."""
    packed, promised = _COMPRESSED_SIZES.unpack(body[: _COMPRESSED_SIZES.size].ljust(_COMPRESSED_SIZES.size, b"\xff"))
    data = bytearray()
    at = _COMPRESSED_SIZES.size
    end = _COMPRESSED_SIZES.size + packed
    if end > len(body) or promised != size or size > 4 * capacity.MESH_BYTES:
        raise ValueError("its compressed data is cut off, too large, or not of the size that its header promises")
    while at < end and len(data) < size:
        control = body[at]
        if control < 32:
            data += body[at + 1 : (at := at + control + 2)]
            continue
        length = (control >> 5) + 2
        if length == 9:
            length += body[at := at + 1]
        back = ((control & 31) << 8 | body[at + 1]) + 1
        at = at + 2
        if back > len(data):
            break
        first = len(data) - back
        data += data[first : first + length] if length <= back else (data[first:] * (length // back + 1))[:length]
    if (at, len(data)) != (end, size):
        raise ValueError("its compressed data is damaged")
    return data
