"""Splits MATLAB text into statements, without its comments and continuations."""

import re
from collections.abc import Iterator

from gridfront.errors import refusal

# A quote after a value is a transposition, and starts no string.
_TOKEN = re.compile(r"""(?<![\w)\]}.'])'(?:[^']|'')*'|"[^"]*"|[%#].*|\.\.\..*|[^'"%#.;,()\[\]{}]+|.""")


def statements(text: str) -> Iterator[tuple[int, str]]:
    """Each with the line on which it starts. Within brackets, a line's end becomes a semicolon."""
    parts: list[str] = []
    depth = start = 0
    for number, token in _tokens(text):
        depth += (token in ("(", "[", "{")) - (token in (")", "]", "}"))
        if depth < 0:
            raise refusal((), f"Line {number} closes a bracket that was never opened.")
        if depth == 0 and token in (";", ","):
            if parts:
                yield start, "".join(parts).strip()
            parts = []
        elif parts or token.strip():
            start = start if parts else number
            parts.append(token)
    if parts:
        raise refusal((), f"The statement on line {start} never ends. Is the file cut short?")


def _tokens(text: str) -> Iterator[tuple[int, str]]:
    commented = 0
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text), 1):
        if line.strip() == "%{":
            commented += 1
        elif commented:
            commented -= line.strip() == "%}"
        elif not line.lstrip().startswith(("%", "#")):
            tokens = _TOKEN.findall(line)
            yield from ((number, token) for token in tokens if not token.startswith(("%", "#", "...")))
            yield number, " " if tokens and tokens[-1].startswith("...") else ";"
