"""XML with line numbers, bounded in size and depth, and without entity expansion."""

from __future__ import annotations

import difflib
import math
from collections.abc import Sequence
from pathlib import Path
from typing import cast
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from idnp.errors import InputError, Status
from idnp.files.text import PADDING, comma_hint, read_text
from idnp.model import capacity

_ENDS_EARLY = {
    expat.errors.codes[e] for e in (expat.errors.XML_ERROR_NO_ELEMENTS, expat.errors.XML_ERROR_UNCLOSED_TOKEN)
}


class Tag(Element):
    """An element that knows where it stands, and whose readers raise `InputError` with that place."""

    place = ""

    def refusal(self, message: str) -> InputError:
        """The error to raise about this element."""
        return InputError(f"{self.place}: {message}", Status.INVALID_ROBOT)

    def children(self, name: str) -> list[Tag]:
        """The children with this tag."""
        return [cast(Tag, child) for child in self if child.tag == name]

    def optional(self, name: str) -> Tag | None:
        """The one child with this tag, if there is one."""
        found = self.children(name)
        if len(found) > 1:
            raise found[1].refusal(f"<{self.tag}> has more than one <{name}>")
        return found[0] if found else None

    def child(self, name: str) -> Tag:
        """The one child with this tag."""
        found = self.optional(name)
        if found is None:
            raise self.refusal(f"<{self.tag}> needs a <{name}>")
        return found

    def word(self, attribute: str) -> str:
        """An attribute that must be there."""
        value = self.get(attribute, "").strip()
        if not value:
            raise self.refusal(f"<{self.tag}> needs the attribute {attribute!r}")
        return value

    def numbers(self, attribute: str, count: int, default: Sequence[float] | None = None) -> Sequence[float]:
        """An attribute's `count` finite numbers; without a default it must be there."""
        if attribute not in self.attrib and default is not None:
            return default
        text = self.word(attribute)
        try:
            values = [float(word) for word in text.split()]
        except ValueError:
            values = []
        if len(values) != count or not all(abs(value) <= capacity.MAGNITUDE for value in values):
            wanted = "a number" if count == 1 else f"{count} numbers with spaces between them"
            bounded = f", below {capacity.MAGNITUDE:g} in size" if len(values) == count else comma_hint(text)
            raise self.refusal(f'<{self.tag} {attribute}="{text}"> must be {wanted}{bounded}')
        return values

    def number(self, attribute: str, default: float | None = None) -> float:
        """An attribute's one finite number."""
        return self.numbers(attribute, 1, None if default is None else [default])[0]

    def bound(self, attribute: str, default: float) -> float:
        """A limit, where exporters write an infinite or a huge number for none."""
        try:
            value = float(self.get(attribute, ""))
        except ValueError:
            value = 0.0
        return math.copysign(math.inf, value) if abs(value) > capacity.MAGNITUDE else self.number(attribute, default)

    def refuse_misspellings(self, tags: Sequence[str] = (), attributes: Sequence[str] = ()) -> None:
        """Pass over what other tools add, but not a slip that would leave a default in place of what was meant."""
        for child in self:
            if (known := meant(child.tag, tags)) is not None:
                raise cast(Tag, child).refusal(f"<{self.tag}> has an unknown <{child.tag}>; did you mean <{known}>?")
        for name in self.attrib:
            if (known := meant(name, attributes)) is not None:
                raise self.refusal(f"<{self.tag}> has an unknown attribute {name!r}; did you mean {known!r}?")


def read_xml(path: Path) -> Tag:
    """A file's root element. Raises `InputError`."""
    return parse_xml(read_text(path, capacity.XML_BYTES), str(path))


def parse_xml(text: str, source: str, lines: bool = True) -> Tag:
    """The root element of `text`. Messages call it `source`, and give `lines` if asked. Raises `InputError`."""
    if len(text) > capacity.XML_BYTES:
        message = f"{source} is too large: the most is {capacity.XML_BYTES // capacity.MEGABYTE} MB"
        raise InputError(message, Status.INVALID_ROBOT)
    content = text.lstrip("\ufeff \t\r\n")
    if not content:
        raise InputError(f"{source} is empty", Status.INVALID_ROBOT)
    return _Parser(source, text[: len(text) - len(content)].count("\n") if lines else None).parse(
        content.rstrip(PADDING)
    )


class _Parser:
    def __init__(self, source: str, skipped_lines: int | None) -> None:
        self._source = source
        self._skipped_lines = skipped_lines
        self._depth = 0
        self._owner = ""
        self._builder = TreeBuilder(element_factory=Tag)
        self._expat = expat.ParserCreate("utf-8")
        self._expat.StartElementHandler, self._expat.EndElementHandler = self._start, self._end
        self._expat.CharacterDataHandler = self._builder.data
        self._expat.EntityDeclHandler = self._entity

    def parse(self, content: str) -> Tag:
        try:
            self._expat.Parse(content.encode(errors="replace"), True)
        except expat.ExpatError as error:
            cause = "it is cut off" if error.code in _ENDS_EARLY else expat.ErrorString(error.code)
            raise self._refusal(f"this is not well-formed XML: {cause}") from error
        return cast(Tag, self._builder.close())

    @property
    def _place(self) -> str:
        if self._skipped_lines is None:
            return self._source
        return f"{self._source}, line {self._expat.CurrentLineNumber + self._skipped_lines}"

    def _refusal(self, message: str) -> InputError:
        return InputError(f"{self._place}: {message}", Status.INVALID_ROBOT)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > capacity.NESTING:
            raise self._refusal(f"elements are nested more than {capacity.NESTING} deep")
        if self._depth == 2:
            self._owner = f", {name} {attributes['name']!r}" if "name" in attributes else ""
        cast(Tag, self._builder.start(name, {**attributes})).place = self._place + self._owner

    def _end(self, name: str) -> None:
        self._depth -= 1
        self._builder.end(name)

    def _entity(self, name: str, *_: object) -> None:
        raise self._refusal(f"XML entities are not expanded, and this declares {name!r}: write it out, or use xacro")


def meant(name: str, known: Sequence[str], likeness: float = 0.8) -> str | None:
    """The known name that this one is a slip for, if there is one."""
    if name in known or ":" in name:
        return None
    shuffled = [word for word in known if sorted(word) == sorted(name.lower())]
    return next(iter(shuffled or difflib.get_close_matches(name.lower(), known, n=1, cutoff=likeness)), None)
