"""Expansion of xacro by ROS's own `xacro` module, with this package's ways to find and read files."""

from __future__ import annotations

import re
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast
from xml.dom import minidom

from idnp.errors import InputError, Status
from idnp.files.paths import find_package
from idnp.files.text import read_text
from idnp.files.xml_document import Tag, meant, parse_xml
from idnp.model import capacity
from idnp.model.robot import describe_unknown

_GLOBALS = threading.Lock()  # xacro keeps its state in its module
_SUBSTITUTION = re.compile(r"\$\{|\$\( *(arg|eval|env|optenv|dirname)\b")


class XacroArguments(dict[str, str]):
    """Arguments for one or more files. It remembers which names they `asked` for, so that none is passed over."""

    def __init__(self, given: Mapping[str, str]) -> None:
        super().__init__(given)
        self.asked: set[str] = given.asked if isinstance(given, XacroArguments) else set()

    def __contains__(self, name: object) -> bool:
        self.asked.add(str(name))
        return super().__contains__(name)

    def __getitem__(self, name: str) -> str:
        self.asked.add(name)
        return super().__getitem__(name)

    def warnings(self, source: object) -> Iterator[str]:
        """A warning for each argument that no file asked for. Raises `InputError` for one that is plainly misspelt."""
        for name in sorted(self.keys() - self.asked):
            if meant(name, sorted(self.asked - self.keys()), likeness=0.95) is not None:
                raise InputError(f"{source} has no xacro argument {describe_unknown(name, sorted(self.asked))}")
            choices = describe_unknown(name, sorted(self.asked)) if self.asked else repr(name)
            yield f"{source} makes no use of the xacro argument {choices}"


def is_xacro(path: Path, root: Tag, arguments: Mapping[str, str]) -> bool:
    """Whether a file is to be expanded: by its suffix, its tags, or its substitutions."""
    if path.suffix.lower() == ".xacro" or first_xacro(root) is not None:
        return True
    values = (value for element in root.iter() for value in element.attrib.values())
    return (bool(arguments) or "xmlns:xacro" in root.attrib) and any(map(_SUBSTITUTION.search, values))


def first_xacro(root: Tag) -> Tag | None:
    """The first xacro element of a document, if it has one."""
    return next((cast(Tag, element) for element in root.iter() if element.tag.startswith("xacro:")), None)


def expand_xacro(path: Path, arguments: Mapping[str, str]) -> str:
    """The XML that a xacro file stands for. This runs the code in the file. Raises `InputError`."""
    import xacro
    from xacro import substitution_args

    def find(package: str) -> str:
        return str(find_package(package, path.parent))

    mappings = XacroArguments(arguments)  # a copy, since xacro adds the file's defaults to it
    # xacro has no hooks: on its own it needs ROS to find a package, and reads files in the locale's encoding.
    with (
        _GLOBALS,
        _replacing(vars(substitution_args), "_eval_find", find),
        _replacing(substitution_args._eval_dict, "find", find),
        _replacing(vars(xacro), "parse", _parse),
    ):
        try:
            document = xacro.process_file(str(path.absolute()), mappings=mappings, verbosity=0)
        except Exception as error:  # an expression in the file may raise anything
            included = f", in {xacro.filestack[-1]}" if xacro.filestack[1:] else ""
            raise _refusal(error, f"{path}{included}") from error
    return str(document.documentElement.toxml())


@contextmanager
def _replacing(names: dict[str, Any], name: str, value: Any) -> Iterator[None]:
    original = names[name]
    names[name] = value
    try:
        yield
    finally:
        names[name] = original


def _parse(_: None, filename: str) -> minidom.Document:
    import xacro

    try:
        text = read_text(Path(filename), capacity.XML_BYTES)
    except InputError as error:
        xacro.filestack.pop()
        # An optional include goes on only after the error that xacro itself would raise.
        cause = error.__cause__ if isinstance(error.__cause__, OSError) else error
        raise xacro.XacroException(str(error), exc=cause) from error
    parse_xml(text, filename)
    return minidom.parseString(text.lstrip())


def _refusal(error: Exception, file: str) -> InputError:
    cause: Any = error
    while cause is not None and not isinstance(cause, InputError):
        cause = cause.__cause__ or getattr(cause, "exc", None) or cause.__context__
    if cause is not None:
        return InputError(f"{file}: {cause}", cause.status)
    said = "its macros or includes call each other without end" if isinstance(error, RecursionError) else str(error)
    return InputError(f"{file}: xacro failed: {' '.join(said.split())}", Status.INVALID_ROBOT)
