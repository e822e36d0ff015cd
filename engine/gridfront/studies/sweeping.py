"""A sweep as the plain requests that it stands for."""

from collections.abc import Iterator
from typing import Any

from gridfront.admission import admit
from gridfront.errors import Fault, RequestError, refusal
from gridfront.problem.model import Problem
from gridfront.spec.base import suggest
from gridfront.spec.studies import Sweep


def variants(document: dict[str, Any], sweep: Sweep) -> Iterator[tuple[Any, dict[str, Any], Problem]]:
    """Each value with its request, and the problem that checking it gave."""
    plain = {field: value for field, value in document.items() if field != "sweep"}
    field = "values" if sweep.values is not None else "scales"
    for index, value in enumerate(document["sweep"][field]):
        variant = plain
        for number, pointer in enumerate(sweep.paths):
            parts = [part.replace("~1", "/").replace("~0", "~") for part in pointer.split("/")[1:]]
            try:
                variant = _changed(variant, parts, value, scale=field == "scales")
            except LookupError as error:
                raise refusal(("sweep", "paths", number), error.args[0]) from None
        if variant.keys() & {"sweep", "backtest", "in_force"}:
            raise refusal(("sweep", "paths"), "Must not lead into a sweep, a backtest or 'in_force'.")
        try:
            problem = admit(variant)
        except RequestError as error:
            place = f"/sweep/{field}/{index}"
            raise RequestError(
                Fault(place, f"With this value, {each.pointer}: {each.detail}") for each in error.faults
            ) from None
        yield value, variant, problem


def _changed(node: Any, parts: list[str], value: Any, scale: bool) -> Any:
    """A copy that shares all but the way to the change. A last part may name a field that was left out."""
    if not parts:
        return _scaled(node, value) if scale else value
    part, rest = parts[0], parts[1:]
    if (
        isinstance(node, list)
        and part.isascii()
        and part.isdigit()
        and len(part) < 9
        and int(part) < len(node)
    ):
        return [
            _changed(each, rest, value, scale) if index == int(part) else each
            for index, each in enumerate(node)
        ]
    if isinstance(node, dict) and (part in node or not scale):
        return node | {part: _changed(node.get(part, {}), rest, value, scale)}
    raise LookupError(
        f"There is nothing at '{part}'. {suggest(part, node) if isinstance(node, dict) else ''}".strip()
    )


def _scaled(node: Any, factor: float) -> Any:
    if type(node) in (int, float):
        return node * factor
    if isinstance(node, list):
        return [_scaled(each, factor) for each in node]
    if isinstance(node, dict) and "values" in node:
        return node | {"values": _scaled(node["values"], factor)}
    if isinstance(node, dict) and "points" in node and isinstance(node["points"], list):
        return node | {"points": [[place, _scaled(value, factor)] for place, value in node["points"]]}
    if isinstance(node, dict) and "sum" in node:
        return node | {"scale": _scaled(node.get("scale", 1), factor)}
    if isinstance(node, dict) and "default" in node and "periods" in node:
        periods = [each | {"value": _scaled(each["value"], factor)} for each in node["periods"]]
        return node | {"default": _scaled(node["default"], factor), "periods": periods}
    hint = f" Point at /series/{node} instead." if isinstance(node, str) else ""
    raise LookupError(f"Only a number, a profile or a series can be scaled.{hint}")
