"""A table of text with a point on each line. Where it is unclear which columns hold x, y and z, it is refused."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from idnp.arrays import Array
from idnp.files.text import comma_hint, unpadded

Columns = Sequence[int | str]
"""Those of x, y and z: each by its number, counted from 1, or by its name in the header."""

_METRES_PER_UNIT = {"m": 1.0, "meter": 1.0, "metre": 1.0, "mm": 1e-3, "cm": 1e-2, "km": 1e3, "in": 0.0254, "ft": 0.3048}
_UNIT = re.compile(r"\s*[\[(]\s*(?P<bracketed>[^\])]*?)\s*[\])]$|\s*(?:[_/ ]| in )(?P<bare>[mck]?m|in|ft)$")
_AXIS = re.compile(r"(?:(?:field\.)?(?:p|pos|position|points?|coords?)[ _.:]?)?([xyz])(?:[ _-]?coord(?:inate)?)?")
_NO_COORDINATE = re.compile(r"t|time|timestamp|stamp|i|id|idx|index|n|no|nr|name|label")
_COMMENT_MARK = re.compile(r"^ *(?:#+|//) ?(?:\w+: +)?")
_WORD = re.compile(r'"[^"]*"|[^\s,;\[(]+(?: *[\[(][^\])]*[\])])?')
_LONGEST_PREAMBLE = 1000  # lines
_FEWEST_INDICES = 3  # rows, from which a column can be told to count them
_ADVICE = "name those of x, y and z beside `points`, as in `columns: [2, 3, 4]`"


@dataclass(frozen=True)
class _Line:
    number: int
    text: str

    @property
    def is_comment(self) -> bool:
        return self.text.lstrip().startswith(("#", "//"))

    @property
    def data(self) -> str:
        return self.text.replace("//", "#").partition("#")[0]

    def refusal(self, cause: str) -> ValueError:
        return ValueError(f"line {self.number}, {self.text.strip()[:80]!r}, {cause}")


def read_xyz(content: bytes, columns: Columns | None = None) -> tuple[Array, Array]:
    """The points (n, 3) as they are written, and the metres (3,) in the unit that a header gives each axis.

    Raises `ValueError`, with the line at fault.
    """
    text = unpadded(content).replace("\r\n", "\n").replace("\r", "\n")
    preamble, first = _split_off_preamble(text)
    if first is None:
        return np.empty((0, 3)), np.ones(3)
    header = _header(preamble)
    separator = _separator(first, header)
    width = len(_fields(first.data, separator))
    if width < 3:
        raise first.refusal(f"has {width} values, and a point needs three{comma_hint(first.data)}")
    names = _names(header, separator, width) if header else []
    axes = _named_columns(columns, names, width, first) if columns else _own_columns(header, names, width)
    points = _table(text, first, separator, width, axes)
    if not columns and width > 3 and not (len(names) == width and _axes_among(names)):
        _refuse_an_index(first, points, header if _axes_among(names) else None)
    for line in preamble:
        if line.text.strip().isdecimal() and int(line.text) != len(points):
            raise line.refusal(f"counts the points, but {len(points):,} follow")
    units = [_unit(names[axis], header) if header and len(names) == width else 1.0 for axis in axes]
    return points, np.array(units)


def _split_off_preamble(text: str) -> tuple[list[_Line], _Line | None]:
    """The comments, the count and the header, and then the first line of data."""
    preamble: list[_Line] = []
    for number, row in enumerate(io.StringIO(text), 1):
        line = _Line(number, row.rstrip("\n"))
        if not line.text.strip(" \t,;") or re.fullmatch(r"sep=.", line.text):
            continue
        has_numbers = sum(map(_is_number, re.split(r'[\s,;"]+', line.data))) > 1
        if has_numbers:
            return preamble, line
        preamble = [*preamble[-_LONGEST_PREAMBLE:], line]
    return preamble, None


def _header(preamble: Sequence[_Line]) -> _Line | None:
    """The one line of words, or else the last comment that names x, y and z, or else the last comment."""
    words = [line for line in preamble if not line.is_comment and not line.text.strip().isdecimal()]
    if len(words) > 1:
        raise words[0].refusal(f"and line {words[1].number} are no points: begin all but the header with #")
    comments = [line for line in preamble if line.is_comment]
    naming = [line for line in comments if _axes_among(_words(line))]
    return next(reversed(words or naming or comments), None)


def _separator(first: _Line, header: _Line | None) -> str | None:
    """None stands for blanks. A decimal comma has no three numbers around it, so it is never taken for one."""
    for separator in ";,":
        if sum(not field or _is_number(field) for field in _fields(first.data, separator)) >= 3:
            return separator
    if first.data.count(";") > 1:
        return ";"
    is_tabbed = header is not None and header.text.count("\t") == first.data.count("\t") > 1
    return "\t" if is_tabbed and "\t\t" not in first.data.replace(" ", "") else None


def _fields(row: str, separator: str | None) -> list[str]:
    if separator is None:
        return re.findall(r'"[^"]*"|\S+', _blank_separated(row))
    return [field.strip() for field in next(csv.reader([row], delimiter=separator), [])]


def _blank_separated(text: str) -> str:
    """Without a semicolon that ends a line, and the quotes that a spreadsheet puts around a whole one."""
    return re.sub(r'(?m)^"([^"\n]*)"$', r"\1", text.replace(";", " "))


def _words(header: _Line) -> list[str]:
    return [word.strip('"').lower() for word in _WORD.findall(_blank_separated(_COMMENT_MARK.sub("", header.text)))]


def _names(header: _Line, separator: str | None, width: int) -> list[str]:
    """A name may hold blanks only where something else parts the names."""
    text = _COMMENT_MARK.sub("", header.text).lower()
    for each in (separator,) if separator else ("\t", ",", ";"):
        if len(names := _fields(text, each)) == width:
            return names
    return _words(header)


def _axes_among(names: Sequence[str]) -> list[int]:
    """The places of x, y and z, or none unless each is named once."""
    letters = [match[1] if (match := _AXIS.fullmatch(_UNIT.sub("", name))) else "" for name in names]
    return [letters.index(axis) for axis in "xyz"] if all(letters.count(axis) == 1 for axis in "xyz") else []


def _own_columns(header: _Line | None, names: Sequence[str], width: int) -> list[int]:
    axes = _axes_among(names)
    if header is None or (axes and len(names) == width):
        return axes or [0, 1, 2]
    if axes:
        in_order = axes == [axes[0], axes[0] + 1, axes[0] + 2]
        if not (in_order and (axes[0] == 0 or (width == 3 and header.is_comment))):
            raise header.refusal(f"has {len(names)} names for {width} columns: {_ADVICE}")
    elif not header.is_comment or (len(names) == width > 3 and _NO_COORDINATE.fullmatch(_UNIT.sub("", names[0]))):
        raise header.refusal(f"is no point, and does not name the columns x, y and z once each: {_ADVICE}")
    return [0, 1, 2]


def _named_columns(columns: Columns, names: Sequence[str], width: int, first: _Line) -> list[int]:
    known: dict[int | str, int] = {place + 1: place for place in range(width)}
    for place, name in enumerate(names if len(names) == width else ()):
        known |= {_UNIT.sub("", name): place, name: place}
    keys = [column.lower() if isinstance(column, str) else column for column in columns]
    if missing := [key for key in keys if key not in known]:
        named = f", named {', '.join(names)}" if len(names) == width else ", and no name for each"
        raise first.refusal(f"has no column {missing[0]!r}: it has {width} columns{named}")
    if len({known[key] for key in keys}) != 3:
        raise ValueError(f"`columns` must be three different ones, not {list(columns)}")
    return [known[key] for key in keys]


def _table(text: str, first: _Line, separator: str | None, width: int, axes: Sequence[int]) -> Array:
    """The points (n, 3). Other columns may hold any text."""
    body = text.split("\n", first.number - 1)[-1].replace("//", "#")
    body = re.sub(r"(?m)^[ \t,;]*(#.*)?$", "", body if separator else _blank_separated(body))
    row = np.dtype([(str(column), "f8" if column in axes else "U1") for column in range(width)])
    try:
        table = np.loadtxt(io.StringIO(body), row, delimiter=separator, quotechar='"', ndmin=1)
    except ValueError as error:
        raise _first_fault(text, first, separator, width, axes) or error from error
    return np.column_stack([table[str(axis)] for axis in axes])


def _first_fault(text: str, first: _Line, separator: str | None, width: int, axes: Sequence[int]) -> ValueError | None:
    for number, row in islice(enumerate(io.StringIO(text), 1), first.number - 1, None):
        line = _Line(number, row.rstrip("\n"))
        if not line.data.strip(" \t,;"):
            continue
        if len(fields := _fields(line.data, separator)) != width:
            return line.refusal(f"has {len(fields)} values, and line {first.number} has {width}")
        for field in (fields[axis].strip('"') for axis in axes):
            if not field:
                return line.refusal("has an empty value: write nan for a point that was not seen")
            if not _is_number(field):
                advice = comma_hint(field) or f": if another column holds it, {_ADVICE}"
                return line.refusal(f"has {field[:40]!r} for a coordinate{advice}")
    return None


def _refuse_an_index(first: _Line, points: Array, short_header: _Line | None) -> None:
    """Nothing names the first column, so it is x only if it does not look like the number or the time of its row."""
    leading = points[:, 0]
    if len(leading) < _FEWEST_INDICES:
        return
    steps = np.diff(leading)
    is_distinct_whole = (leading == leading.round()).all() and len(np.unique(leading)) == len(leading)
    has_fractions = (points[np.isfinite(points)] % 1 != 0).any()
    counts = is_distinct_whole and (has_fractions or (steps == 1).all())
    if counts or (short_header and (steps > 0).all()):
        raise (short_header or first).refusal(f"leaves open whether the first column is x or an index: {_ADVICE}")


def _unit(name: str, header: _Line) -> float:
    match = _UNIT.search(name)
    unit = match and (match["bracketed"] or match["bare"])
    if unit and unit.removesuffix("s") not in _METRES_PER_UNIT:
        raise header.refusal(f"gives a coordinate in {unit!r}: the units are m, mm, cm, km, in and ft")
    return _METRES_PER_UNIT[unit.removesuffix("s")] if unit else 1.0


def _is_number(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True
