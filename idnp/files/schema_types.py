"""The base of a problem file's sections, and the kinds of value that only files have."""

from __future__ import annotations

import re
from typing import Annotated, Any, ClassVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    WithJsonSchema,
    create_model,
    model_validator,
)

from idnp.declared import Name, Vector, file_fields, with_known_keys

_LONGEST_NAME = 200  # bytes, which leaves room for a suffix in any file system


class Section(BaseModel):
    """A mapping with fixed keys, where a file is laid out otherwise than the class that it fills."""

    declared_in: ClassVar[Any] = None

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        return with_known_keys(given, cls.model_fields) if isinstance(given, dict) else given

    def given(self, kind: Any) -> dict[str, Any]:
        """The values of the keys that the file gives, and that are fields of `kind`."""
        return {key: getattr(self, key) for key in self.model_fields_set & file_fields(kind).keys()}


def keys_of(kind: Any, but: tuple[str, ...] = ()) -> Any:
    """A base for sections, with a key for each field that a `Declared` class offers to files."""
    keys: dict[str, Any] = {key: (info.annotation, info) for key, info in file_fields(kind).items() if key not in but}
    section = create_model(f"{kind.__name__}Keys", __base__=Section, **keys)
    section.declared_in = kind
    return section


def _file_name(name: str) -> str:
    if re.search(r"[/\\\x00-\x1f]", name) or name.startswith(".") or len(name.encode()) > _LONGEST_NAME:
        raise ValueError(
            f"{name[:_LONGEST_NAME]!r} cannot name a plan's file: a query's name has no slash or control character, "
            f"does not begin with a dot, and is at most {_LONGEST_NAME} bytes long"
        )
    return name


Scale = Annotated[
    Vector,
    BeforeValidator(lambda given: given if isinstance(given, list) else [given] * 3),
    WithJsonSchema({"type": ["number", "array"], "items": {"type": "number"}, "minItems": 3, "maxItems": 3}),
]
QueryName = Annotated[Name, AfterValidator(_file_name), WithJsonSchema({"type": ["string", "integer"]})]
Text = Annotated[
    str,
    BeforeValidator(lambda given: "" if given is None else given),
    WithJsonSchema({"type": ["string", "number", "boolean"]}),
]
