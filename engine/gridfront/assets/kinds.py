"""The list of asset kinds, and the one way to find a kind's code."""

import operator
from collections.abc import Callable
from functools import cache, reduce
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field

from gridfront.assets.fields import AssetSpec

KINDS = [
    "load",
    "renewable",
    "generator",
    "storage",
    "grid",
    "ev",
    "ev_fleet",
    "flexible_load",
    "heat_pump",
    "building",
]


def _spec_class(kind: str) -> Any:
    return getattr(import_module(f"gridfront.assets.{kind}.spec"), f"{kind.title().replace('_', '')}Spec")


if TYPE_CHECKING:
    AnyAssetSpec = AssetSpec
else:
    AnyAssetSpec = Annotated[reduce(operator.or_, map(_spec_class, KINDS)), Field(discriminator="type")]


@cache
def stage(of: type, module: str, function: str) -> Callable[..., Any]:
    """A function from the folder in which the class is defined. Every kind must have it."""
    found: Callable[..., Any] = getattr(import_module(_sibling(of, module)), function)
    return found


@cache
def optional_stage(of: type, module: str, function: str) -> Callable[..., Any] | None:
    name = _sibling(of, module)
    return getattr(import_module(name), function, None) if find_spec(name) else None


def _sibling(of: type, module: str) -> str:
    return f"{of.__module__.rpartition('.')[0]}.{module}"
