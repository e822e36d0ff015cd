"""Prints docs/request.md, which is made from the request models."""

import json
from collections.abc import Iterator
from typing import Any

from gridfront.request.job import JobRequest

HEADER = """\
# Request reference

<!-- Made from the request models by `make generated`. -->

[Writing a request](conventions.md) explains units, profiles and times. Unknown fields are refused.
"""


def title(name: str) -> str:
    return name.removesuffix("Spec")


def kind(schema: dict[str, Any]) -> str:
    if "$ref" in schema:
        name = title(schema["$ref"].rpartition("/")[2])
        return f"[{name}](#{name.lower()})"
    if members := schema.get("anyOf") or schema.get("oneOf"):
        if any(member.get("$ref", "").endswith("/ProfileSum") for member in members):
            return "profile"
        return " or ".join(kind(member) for member in members if member.get("type") != "null")
    if values := schema.get("enum") or ("const" in schema and [schema["const"]]):
        return ", ".join(f"`{value}`" for value in values)
    if "prefixItems" in schema:
        return "pair"
    if schema["type"] == "array":
        return f"array of {kind(schema['items'])}"
    if schema["type"] == "object":
        return f"name → {kind(schema['additionalProperties'])}"
    return {"string": "text", "integer": "whole number"}.get(schema["type"], schema["type"])


def default(name: str, field: dict[str, Any], model: dict[str, Any]) -> str:
    if name in model.get("required", []):
        return "required"
    value = field.get("default")
    if value in (None, [], {}) or isinstance(value, dict):
        return ""
    return f"`{value:.4g}`" if isinstance(value, float) else f"`{json.dumps(value)}`"


def in_order_of_use(schema: Any, models: dict[str, Any], within: tuple[str, ...] = ()) -> Iterator[str]:
    if isinstance(schema, dict) and "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        if name not in within:  # a sum holds sums
            yield name
            yield from in_order_of_use(models[name], models, (*within, name))
    elif isinstance(schema, dict | list):
        for part in schema.values() if isinstance(schema, dict) else schema:
            yield from in_order_of_use(part, models, within)


def reference() -> str:
    root = JobRequest.model_json_schema()
    models = root.pop("$defs") | {"JobRequest": root}
    lines = [HEADER]
    for name in dict.fromkeys(["JobRequest", *in_order_of_use(root, models)]):
        model = models[name]
        lines += [
            f"## {title(name)}\n",
            f"{model['description']}\n",
            "| field | type | default | meaning |",
            "|---|---|---|---|",
        ]
        for field, schema in sorted(model["properties"].items(), key=lambda item: item[0] != "type"):
            meaning = " ".join(schema.get("description", "").split()).replace("|", "\\|")
            lines.append(f"| `{field}` | {kind(schema)} | {default(field, schema, model)} | {meaning} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    print(reference(), end="")
