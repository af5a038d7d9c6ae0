"""YAML as mappings, lists and strings, bounded in size, and with the line of every entry.

Scalars stay strings until the schema says what each one is. So `1e-3` is a number and a query named `no` or `010`
keeps its name, which YAML 1.1's own typing gets wrong.
"""

from __future__ import annotations

import re
from array import array
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from idnp.errors import InputError
from idnp.files.text import read_text
from idnp.model import capacity

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NULLS = ("", "~", "null", "Null", "NULL")
_BLANKS = {"\t": "tabs", "\xa0": "no-break spaces"}
_BLOCK = 1_000_000  # characters that are counted at a time
_BLOCK_KEY = re.compile(r"\n(?<![,{\[]\n)[ -]*[^-\s\[{:][^\s:]*:")
_WHOLE = re.compile(r"[-+]?\d+")
_FRACTION = re.compile(r"\d+([eE][-+]?\d+)?")


class _Mapping(dict[Any, Any]):
    __slots__ = ("lines",)
    lines: dict[Any, int]


class _List(list[Any]):
    __slots__ = ("lines",)
    lines: Sequence[int]


def read_yaml(path: Path, longest: Mapping[str, int]) -> Any:
    """A file's one document, or None if it is empty. Raises `InputError`.

    `longest` bounds the lists under these keys, and reading ends at the first entry too many.
    """
    text = read_text(path, capacity.PROBLEM_BYTES)
    if len(text) > capacity.YAML_VALUES and _values_in(text) > capacity.YAML_VALUES:
        raise InputError(f"{path} is too large: it has over {capacity.YAML_VALUES:,} values")
    try:
        return _Composer(yaml.parse(text, _LOADER), path, longest).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        near = "".join(text.split("\n")[max(line - 1, 0) : line + 1])
        hint = next((f" (write plain spaces, not {name})" for blank, name in _BLANKS.items() if blank in near), "")
        cause = ", ".join(filter(None, [error.context, error.problem]))
        raise InputError(f"{path}, line {line + 1}: this is not valid YAML: {cause}{hint}") from error
    except yaml.YAMLError as error:
        raise InputError(f"{path} is not valid YAML: {str(error).splitlines()[0]}") from error


def _values_in(text: str) -> int:
    """About how many values a text has, from the marks that begin one. Parsing so many would take a minute."""
    count = start = 0
    while start < len(text) and count <= capacity.YAML_VALUES:
        end = text.rfind("\n", start + 1, start + _BLOCK) if start + _BLOCK < len(text) else -1
        end = start + _BLOCK if end < 0 else end
        block = re.sub(r"\s#.*", "", text[start:end])
        count += sum(map(block.count, (",", "[", "{", ": ", ":\n", "- ", "-\n", "? "))) + len(_BLOCK_KEY.findall(block))
        count -= sum(map(block.count, ("[]", "{}")))
        start = end
    return count


def line_of(document: Any, keys: Sequence[str | int]) -> int | None:
    """The line of the entry that `keys` lead to, or of the last one on the way that is there."""
    line = None
    for key in keys:
        lines = getattr(document, "lines", ())
        if key not in (lines if isinstance(lines, dict) else range(len(lines))):
            break
        line = document.lines[key]
        document = document[key]
    return line


class _Composer:
    def __init__(self, events: Iterator[Any], path: Path, longest: Mapping[str, int]) -> None:
        self._events = events
        self._path = path
        self._longest = longest
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0

    def document(self) -> Any:
        found = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                value = self._value(event, 0)
                if found is not None and value is not None:
                    raise self._refusal(event, "a second YAML document begins here; a problem file holds one")
                found = value if found is None else found
        return found

    def _value(self, event: Any, depth: int, key: str = "") -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._refusal(event, f"*{event.anchor} names no complete &{event.anchor} before it")
            value, size = self._anchors[event.anchor]
            self._count(event, size)
            return value
        before = self._values
        self._count(event, 1)
        if event.tag is not None and not re.fullmatch(r"!|tag:yaml.org,2002:\w+", event.tag):
            raise self._refusal(event, f"the tag {event.tag} is not understood: write the plain value")
        if isinstance(event, yaml.ScalarEvent):
            value = None if not event.style and event.value in _NULLS else event.value
        elif depth >= capacity.NESTING:
            raise self._refusal(event, f"values are nested more than {capacity.NESTING} deep")
        else:
            is_mapping = isinstance(event, yaml.MappingStartEvent)
            value = self._mapping(depth + 1) if is_mapping else self._list(event, depth + 1, key)
        if event.anchor is not None:
            self._anchors[event.anchor] = (value, self._values - before)
        return value

    def _list(self, start: Any, depth: int, key: str) -> _List:
        listed = _List()
        lines = array("I")
        most = self._longest.get(key)
        last = None
        split = None
        is_spaced = False
        for event in self._events:
            if isinstance(event, yaml.CollectionEndEvent):
                break
            if len(listed) == most:
                raise self._refusal(start, f"{key}: the list is too long; the most is {most:,}")
            listed.append(self._value(event, depth))
            lines.append(event.start_mark.line + 1)
            if last is not None and not _adjoin(last, event):
                is_spaced = True
            elif split is None:
                split = self._split_number(last, event)
            last = event
        if split is not None and is_spaced:  # [1,2,3] is three numbers, but [1,5, 2] may be two
            raise split
        listed.lines = lines
        return listed

    def _mapping(self, depth: int) -> _Mapping:
        mapping = _Mapping()
        merged = []
        last = None
        mapping.lines = {}
        for event in self._events:
            if isinstance(event, yaml.CollectionEndEvent):
                break
            if split := self._split_number(last, event):
                raise split
            key = self._value(event, depth)
            last = next(self._events)
            value = self._value(last, depth, key if isinstance(key, str) else "")
            if not isinstance(key, str):
                raise self._refusal(event, "a key must be a name")
            if key in mapping:
                raise self._refusal(event, f"the key {key!r} is given twice, first on line {mapping.lines[key]}")
            if key == "<<":
                merged += value if isinstance(value, list) else [value]
                if not all(isinstance(source, dict) for source in merged):
                    raise self._refusal(event, "only mappings can be merged with <<")
            else:
                mapping[key] = value
                mapping.lines[key] = event.start_mark.line + 1
        for source in merged:
            for key in source:
                mapping.setdefault(key, source[key])
                mapping.lines.setdefault(key, source.lines[key])
        return mapping

    def _split_number(self, left: Any, right: Any) -> InputError | None:
        scalars = isinstance(left, yaml.ScalarEvent) and isinstance(right, yaml.ScalarEvent)
        if not (scalars and _adjoin(left, right) and _WHOLE.fullmatch(left.value) and _FRACTION.fullmatch(right.value)):
            return None
        advice = f"write {left.value}.{right.value}, or put a space after the comma if these are two values"
        return self._refusal(left, f"{left.value},{right.value} looks like a decimal comma: {advice}")

    def _count(self, event: Any, values: int) -> None:
        self._values += values
        if self._values > capacity.YAML_VALUES:
            raise self._refusal(
                event, f"with its aliases written out the file has over {capacity.YAML_VALUES:,} values"
            )

    def _refusal(self, event: Any, message: str) -> InputError:
        return InputError(f"{self._path}, line {event.start_mark.line + 1}: {message}")


def _adjoin(left: Any, right: Any) -> bool:
    """Whether nothing but a comma stands between two values."""
    return bool((left.end_mark.line, left.end_mark.column + 1) == (right.start_mark.line, right.start_mark.column))
