"""A problem file that has passed its schema, and messages that name a place in it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from idnp.errors import InputError, Status
from idnp.files.paths import resolve
from idnp.files.schema import ProblemFile
from idnp.files.schema_types import MisspeltKey, shown
from idnp.files.text import blaming, comma_hint
from idnp.files.yaml_document import line_of, read_yaml
from idnp.model import capacity

Keys = Sequence[str | int]

_LONGEST = {"obstacles": capacity.OBSTACLES, "keep_in": capacity.KEEP_IN_ZONES, "queries": capacity.QUERIES}
_WANTED = {
    "float_parsing": "a number",
    "float_type": "a number",
    "finite_number": "a finite number",
    "bool_parsing": "true or false",
    "string_type": "a name",
    "string_too_short": "a name",
    "list_type": "a list",
    "tuple_type": "a list",
    "dict_type": "a mapping of names to values",
    "model_type": "a mapping of keys to values",
    "greater_than": "above {gt:g}",
    "greater_than_equal": "at least {ge:g}",
    "less_than": "below {lt:g}",
    "less_than_equal": "at most {le:g}",
    "literal_error": "{expected}",
}


class ProblemSource:
    """Reads and validates a problem file, into `content`. Raises `InputError`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._document = read_yaml(path, _LONGEST)
        if not isinstance(self._document, dict):
            found = "is empty" if self._document is None else f"holds {shown(self._document)}"
            raise InputError(f"{path} {found}; a problem file is a YAML mapping with the keys robot and goal")
        try:
            self.content = ProblemFile.model_validate(self._document)
        except ValidationError as error:
            raise self._explained(error.errors(include_url=False)[0]) from None

    def place(self, keys: Keys) -> str:
        """The file, line and key of an entry."""
        line = line_of(self._document, keys)
        dotted = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys).removeprefix(".")
        return f"{self.path}{f', line {line}' if line else ''}{f': {dotted}' if dotted else ''}"

    def refusal(self, keys: Keys, message: str, status: Status = Status.INVALID_INPUT) -> InputError:
        """The error to raise about an entry."""
        return InputError(f"{self.place(keys)}: {message}", status)

    @contextmanager
    def file(self, keys: Keys, reference: str) -> Iterator[Path]:
        """The file that an entry names. An `InputError` about it says which entry that was."""
        with blaming(self.place(keys)):
            yield resolve(reference, self.path.parent)

    def _explained(self, fault: Any) -> InputError:
        keys, kind, context, given = fault["loc"], fault["type"], fault.get("ctx", {}), fault["input"]
        cause = context.get("error")
        if isinstance(cause, MisspeltKey):
            return self.refusal((*keys, cause.key), str(cause))
        if cause is not None:
            return self.refusal(keys, f"{cause}{comma_hint(given) if isinstance(given, str) else ''}")
        if kind == "missing":
            return self.refusal(keys, "this is missing")
        if kind in ("too_long", "too_short"):
            bound = f"most is {context['max_length']:,}" if kind == "too_long" else f"least is {context['min_length']}"
            return self.refusal(keys, f"has {len(given):,} entries; the {bound}")
        wanted = _WANTED[kind].format(**context) if kind in _WANTED else fault["msg"].removeprefix("Input should be ")
        return self.refusal(keys, f"must be {wanted}, not {shown(given)}{comma_hint(given) if 'float' in kind else ''}")
