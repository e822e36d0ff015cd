"""Reads a request file, JSON or YAML, as editors save them."""

import codecs
import re
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.constructor import SafeConstructor
from ruamel.yaml.error import YAMLError

from gridfront.errors import refusal
from gridfront.spec.parsing import load_json, odd_space

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

_BEFORE_A_VALUE = re.compile(r"(?:[ -]*|[^#'\"]*?\w:)([^\x00-\x7f])")


class _TimesAsText(SafeConstructor):
    """The request model reads dates itself, with better errors."""


_TimesAsText.add_constructor("tag:yaml.org,2002:timestamp", SafeConstructor.construct_yaml_str)


def read_document(path: Path) -> Any:
    return decode_document(path.read_bytes(), json_only=path.suffix.lower() == ".json")


def decode_document(data: bytes, json_only: bool = False) -> Any:
    text = _text(data)
    if json_only or text.lstrip().startswith(('{"', "{\n", "{\r")):
        return load_json(text)
    _refuse_odd_spaces(text)
    # YAML 1.2, in which `on` is a word and 18:30 is no number.
    yaml = YAML(typ="safe", pure=True)
    yaml.Constructor = _TimesAsText
    try:
        return yaml.load(text)
    except (YAMLError, ValueError, TypeError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f" at line {mark.line + 1}, column {mark.column + 1}" if mark else ""
        raise refusal((), f"Not valid YAML{place}: {getattr(error, 'problem', None) or error}.") from None
    except (ArithmeticError, AssertionError, LookupError):  # the parser lets these through
        raise refusal((), "Not valid YAML: a directive, tag or escape cannot be read.") from None
    except RecursionError:
        raise refusal((), "Is nested too deeply.") from None


def _refuse_odd_spaces(text: str) -> None:
    """Pasted as an indent, or after a colon or a dash, one silently changes what the line means."""
    for number, line in enumerate(text.splitlines(), 1):
        found = None if line.isascii() else _BEFORE_A_VALUE.match(line)
        if found and (name := odd_space(found[1])):
            raise refusal(
                (),
                f"Not valid YAML at line {number}, column {found.start(1) + 1}: it has {name}. "
                "Replace that with a plain space.",
            )


def _text(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise refusal(
            (), f"Line {line} is not valid {error.encoding.upper()}. Save the file as UTF-8."
        ) from None
