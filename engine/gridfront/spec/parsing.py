"""Reads JSON into request models, turning every failure into a pointer and a cause."""

import json
import unicodedata
from typing import Any, TypeVar, cast

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from gridfront.errors import Fault, Path, RequestError, refusal
from gridfront.spec.base import Spec, UnknownField, suggest
from gridfront.spec.limits import MAX_CONTAINERS, MAX_MAGNITUDE

SpecT = TypeVar("SpecT", bound=Spec)

_MOST_FAULTS = 50
_AN_OBJECT = "Must be an object."
_PLAIN_WORDS = {
    "missing": "Is required.",
    "finite_number": "Must be a finite number, not NaN or infinity.",
    "model_type": _AN_OBJECT,
    "model_attributes_type": _AN_OBJECT,
    "dict_type": _AN_OBJECT,
    "list_type": "Must be an array.",
    "tuple_type": "Must be an array of two values.",
    "string_unicode": "Must not hold lone surrogates.",
}
_EXPECTED = {"float_type": "a number", "int_type": "a whole number", "bool_type": "true or false"}


class _RepeatedKey:
    """Stands in for the values of a key that an object holds twice. No field accepts it."""


def load_json(text: str | bytes) -> Any:
    """Parses JSON. NaN and repeated keys pass, for `parse` to refuse with their place."""
    if (
        sum(text.count(c.encode()) if isinstance(text, bytes) else text.count(c) for c in "[{")
        > MAX_CONTAINERS
    ):
        raise refusal((), f"Holds more than {MAX_CONTAINERS:,} arrays and objects.")
    try:
        return json.loads(text, object_pairs_hook=_mark_repeats)
    except json.JSONDecodeError as error:
        raise refusal((), _json_cause(error)) from None
    except UnicodeDecodeError as error:
        raise refusal((), f"Not valid {error.encoding.upper()} at byte {error.start}.") from None
    except RecursionError:
        raise refusal((), "Is nested too deeply.") from None
    except ValueError:
        raise refusal((), "Holds a number with thousands of digits.") from None


def parse(model: type[SpecT], document: Any) -> SpecT:
    try:
        return model.model_validate(document)
    except ValidationError as error:
        details = error.errors(include_url=False)[:_MOST_FAULTS]
        raise RequestError(Fault.at(_place(each, document), cause_of(each)) for each in details) from None


def _json_cause(error: json.JSONDecodeError) -> str:
    before, here = error.doc[: error.pos].rstrip(), error.doc[error.pos : error.pos + 1]
    cause = f"{error.msg}."
    if here in ("}", "]") and before.endswith(","):
        error = json.JSONDecodeError("", error.doc, len(before) - 1)
    if error.doc[error.pos : error.pos + 1] == "," and error.doc[error.pos + 1 :].lstrip()[:1] in ("}", "]"):
        cause = "a comma follows the last entry. Remove it."
    elif here and here in "'“”„":
        cause = f"it has {here} where JSON needs a plain double quotation mark."
    elif error.doc.startswith(("//", "/*", "#"), error.pos):
        cause = "JSON has no comments."
    elif here and (name := odd_space(here)):
        cause = f"it has {name}. Replace that with a plain space."
    return f"Not valid JSON at line {error.lineno}, column {error.colno}: {cause}"


def odd_space(character: str) -> str | None:
    """The name of a character that looks like a space, or like nothing, but is neither."""
    if character == " " or unicodedata.category(character) not in ("Zs", "Cf"):
        return None
    return f"a {unicodedata.name(character, 'hidden character').lower()} (U+{ord(character):04X})"


def _mark_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        members[key] = _RepeatedKey() if key in members else value
    return members


def _place(error: ErrorDetails, document: Any) -> Path:
    """Pydantic's location, less the names of union members, which are not in the document."""
    path: list[str | int] = []
    node: Any = document
    tag_passed = False
    for part in error["loc"]:
        in_dict = isinstance(node, dict)
        if in_dict and not tag_passed and (tag := _tag_at(path)) and node.get(tag) == part:
            tag_passed = True
        elif (in_dict and part in node) or (isinstance(node, list) and part in range(len(node))):
            path.append(part)
            node = cast(Any, node)[part]
        elif part != "[key]" and not str(part).startswith("<"):
            path.append(part)
            break
    if error["type"].startswith("union_tag"):
        path.append(_tag_at(path) or "type")
    return (*path, *error.get("ctx", {}).get("below", ()))


def _tag_at(path: list[str | int]) -> str | None:
    """The field that says which member of a union stands there."""
    return "type" if path[-2:-1] == ["assets"] else "name" if path == ["preset"] else None


def cause_of(error: ErrorDetails) -> str:
    kind, given, context = error["type"], error.get("input"), error.get("ctx", {})
    if isinstance(given, UnknownField):
        return f"Unknown field. {given.hint}"
    if isinstance(given, _RepeatedKey):
        return "Is given twice."
    if kind == "union_tag_not_found":
        return _PLAIN_WORDS["missing"]
    if kind in ("union_tag_invalid", "literal_error"):
        known = (context.get("expected_tags") or context["expected"]).split("'")[1::2]
        word = context.get("tag", given)
        return f"Unknown value. {suggest(word if isinstance(word, str) else '', known)}"
    if type(given) in (int, float) and MAX_MAGNITUDE < abs(given) < float("inf"):
        return f"Is absurdly large: no number may exceed {MAX_MAGNITUDE:g}."
    if kind in _EXPECTED:
        return f"Must be {_EXPECTED[kind]}, not {_describe(given)}."
    message = error["msg"].replace("Input should be", "Must be").replace(" after validation", "")
    return _PLAIN_WORDS.get(kind) or (message if message.endswith((".", "?")) else f"{message}.")


def _describe(value: Any) -> str:
    if value is None or isinstance(value, bool | int | float):
        return json.dumps(value)
    words: dict[type, str] = {str: "text", list: "an array", dict: "an object"}
    return words.get(type(value), type(value).__name__)
