"""A recording of poses, as a table with a header."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import NamedTuple

from idnp.errors import InputError
from idnp.files.text import PADDING, blaming, comma_hint, read_text
from idnp.guidance.measurement import PoseMeasurement
from idnp.model.capacity import MEGABYTE

_COLUMNS = ("stamp", "x", "y", "z", "qx", "qy", "qz", "qw", "position_sigma", "attitude_sigma")
_SYNONYMS = {"time": "stamp", "t": "stamp"}
_SEPARATORS = (",", ";", "\t")
_COMMENT = re.compile(r"\s*#(?![A-Z/0]+[!?]|N/A)")  # a spreadsheet's #REF! or #N/A is a cell
_MOST_TITLE_LINES = 50
_LARGEST = 100 * MEGABYTE


class Recording(NamedTuple):
    """The poses in the file's order, and a sentence about each row that is left out."""

    poses: list[PoseMeasurement]
    warnings: list[str]


def read_poses(path: Path, body: str, defaults: Mapping[str, float]) -> Recording:
    """The poses of a file. `body` and `defaults` stand for columns that it lacks. Raises `InputError`."""
    text = read_text(path, _LARGEST).rstrip(PADDING)
    with blaming(path):
        lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip(" \t,;")]
        if not lines:
            raise InputError("it is empty")
        # A title may stand above the header, and NumPy writes the header as a comment.
        places = product(range(min(len(lines), _MOST_TITLE_LINES)), _SEPARATORS)
        at, separator = max(places, key=lambda each: len({*_names(lines[each[0]][1], each[1])} & {*_COLUMNS}))
        header = _header(_names(lines[at][1], separator), defaults)
        recording = Recording([], [])
        for number, line in lines[at + 1 :]:
            if _COMMENT.match(line):
                continue
            try:
                recording.poses.append(_pose(header, _cells(line, separator), separator, body, defaults))
            except InputError as error:
                recording.warnings.append(f"{path}, line {number}, is left out: {error}")
        return recording


def _cells(line: str, separator: str) -> list[str]:
    try:
        cells = [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error as error:
        raise InputError(f"it is not a row of a table: {error}") from error
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _names(line: str, separator: str) -> list[str]:
    names = ("_".join(cell.lstrip("#").lower().split()) for cell in _cells(line, separator))
    return [_SYNONYMS.get(name, name) for name in names]


def _header(names: list[str], defaults: Mapping[str, float]) -> list[str]:
    if repeated := [name for name in (*_COLUMNS, "body") if names.count(name) > 1]:
        raise InputError(f"its header names {repeated[0]} twice")
    if missing := [name for name in _COLUMNS if name not in names and name not in defaults]:
        options = [f"--{name.replace('_', '-')}" for name in missing if name.endswith("sigma")]
        hint = f"; or give {' and '.join(options)}" if len(options) == len(missing) else ""
        raise InputError(f"its header must name the columns, and lacks {', '.join(missing)}{hint}")
    return names


def _pose(
    header: list[str], cells: list[str], separator: str, body: str, defaults: Mapping[str, float]
) -> PoseMeasurement:
    if len(cells) > len(header):
        hint = comma_hint(separator.join(cells))
        raise InputError(f"it has {len(cells)} cells, and the header names {len(header)}{hint}")
    row = dict(zip(header, cells, strict=False))
    stamp, x, y, z, qx, qy, qz, qw, position_sigma, attitude_sigma = _numbers(row, separator, defaults)
    pose = PoseMeasurement(row.get("body") or body, stamp, (x, y, z), (qx, qy, qz, qw), position_sigma, attitude_sigma)
    pose.check()
    return pose


def _numbers(row: Mapping[str, str], separator: str, defaults: Mapping[str, float]) -> Iterator[float]:
    for name in _COLUMNS:
        cell = row.get(name, "").replace("\N{MINUS SIGN}", "-")
        if not cell and name in defaults:
            yield defaults[name]
            continue
        try:
            # Where a spreadsheet separates cells by something else, a comma is its decimal mark.
            yield float(cell if separator == "," else cell.replace(",", "."))
        except ValueError as error:
            raise InputError(f"its {name} is {cell[:40]!r}, which is not a number{comma_hint(cell)}") from error
