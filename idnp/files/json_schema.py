"""The problem file's JSON Schema."""

from __future__ import annotations

import ast
import inspect
import itertools
import math
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from idnp.declared import file_fields
from idnp.files.schema import ProblemFile
from idnp.files.schema_types import Section


class _Generator(GenerateJsonSchema):
    """An optional key is left out, not given an empty value. A key's description is the string below it."""

    def model_schema(self, schema: Any) -> dict[str, Any]:
        made = super().model_schema(schema)
        for section in (each for each in reversed(schema["cls"].__mro__) if issubclass(each, Section)):
            _describe(made["properties"], vars(section).get("declared_in") or section)
        return made

    def dataclass_schema(self, schema: Any) -> dict[str, Any]:
        made = super().dataclass_schema(schema)
        kind = schema["cls"]
        made["properties"] = {key: made["properties"][key] for key in file_fields(kind)}
        made["required"] = sorted({*made.get("required", ()), *kind.file_requires} - kind.file_defaults.keys())
        _describe(made["properties"], kind)
        return made | {"additionalProperties": False, "description": inspect.cleandoc(kind.__doc__)}

    def handle_invalid_for_json_schema(self, schema: Any, error_info: str) -> dict[str, Any]:
        return {}  # a field that only code can fill

    def nullable_schema(self, schema: Any) -> dict[str, Any]:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> dict[str, Any]:
        return {key: value for key, value in super().default_schema(schema).items() if value not in (None, math.inf)}


def _describe(properties: dict[str, Any], kind: type) -> None:
    """Pydantic's `use_attribute_docstrings` would parse the source whenever a problem is loaded."""
    for pair in itertools.pairwise(ast.iter_child_nodes(ast.parse(inspect.getsource(kind)).body[0])):
        match pair:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                properties.get(name, {})["description"] = inspect.cleandoc(text)


def problem_schema() -> dict[str, Any]:
    """The schema, in draft 2020-12."""
    schema = ProblemFile.model_json_schema(schema_generator=_Generator)
    return {"$schema": _Generator.schema_dialect, **schema, "title": "idnp problem"}
