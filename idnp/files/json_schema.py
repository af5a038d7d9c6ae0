"""The problem file's JSON Schema."""

from __future__ import annotations

from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from idnp.files.schema import ProblemFile


class _WithoutNull(GenerateJsonSchema):
    """An optional key is left out, not given an empty value."""

    def nullable_schema(self, schema: Any) -> dict[str, Any]:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> dict[str, Any]:
        return {key: value for key, value in super().default_schema(schema).items() if value is not None}


def problem_schema() -> dict[str, Any]:
    """The schema, in draft 2020-12."""
    schema = ProblemFile.model_json_schema(schema_generator=_WithoutNull)
    return {"$schema": _WithoutNull.schema_dialect, **schema, "title": "idnp problem"}
