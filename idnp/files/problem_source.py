"""A problem file that has passed its schema, and messages that name a place in it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from pydantic import ValidationError

from idnp.declared import BadValue, Keys, dotted, explained, shown
from idnp.errors import InputError, Status
from idnp.files.overrides import overridden
from idnp.files.paths import resolve
from idnp.files.schema import ProblemFile
from idnp.files.text import blaming
from idnp.files.yaml_document import line_of, read_yaml
from idnp.model import capacity

_LONGEST = {"obstacles": capacity.OBSTACLES, "keep_in": capacity.KEEP_IN_ZONES, "queries": capacity.QUERIES}


class ProblemSource:
    """Reads and validates a problem file, into `content`, with these numbers `changed`. Raises `InputError`."""

    def __init__(self, path: Path, changed: Mapping[str, float] | None = None) -> None:
        self.path = path
        self._document = read_yaml(path, _LONGEST)
        if not isinstance(self._document, dict):
            found = "is empty" if self._document is None else f"holds {shown(self._document)}"
            raise InputError(f"{path} {found}; a problem file is a YAML mapping with the keys robot and goal")
        for keys, value in (changed or {}).items():
            with blaming(keys):
                self._document = overridden(self._document, tuple(keys.split(".")), value)
        try:
            self.content = ProblemFile.model_validate(self._document)
        except ValidationError as error:
            bad = explained(error, is_text=True)
            raise self.refusal(bad.keys, bad.cause) from None

    def place(self, keys: Keys) -> str:
        """The file, line and key of an entry."""
        line = line_of(self._document, keys)
        return f"{self.path}{f', line {line}' if line else ''}{f': {dotted(keys)}' if keys else ''}"

    def refusal(self, keys: Keys, message: str, status: Status = Status.INVALID_INPUT) -> InputError:
        """The error to raise about an entry."""
        return InputError(f"{self.place(keys)}: {message}", status)

    @contextmanager
    def file(self, keys: Keys, reference: str) -> Iterator[Path]:
        """The file that an entry names. An `InputError` about it says which entry that was."""
        with blaming(self.place(keys)):
            yield resolve(reference, self.path.parent)

    @contextmanager
    def placing(self, keys: Keys) -> Iterator[None]:
        """A `BadValue` that is raised inside is about an entry below this one."""
        try:
            yield
        except BadValue as bad:
            raise self.refusal((*keys, *bad.keys), bad.cause, bad.status) from None
