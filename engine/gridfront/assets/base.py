"""What every resolved asset has."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from gridfront.arrays import Floats


@dataclass(frozen=True, eq=False)
class Asset(ABC):
    id: str
    conversion_loss: float

    @property
    def kind(self) -> str:
        """The name of the modules that model and audit it."""
        return type(self).__module__.rpartition(".")[2]

    @abstractmethod
    def power_range(self) -> tuple[Floats, Floats]:
        """The lowest and highest power into the microgrid that it could have in each step."""

    def pollutants(self) -> list[str]:
        return []


def handler(package: str, kind: str, function: str) -> Callable[..., Any]:
    """Each stage keeps one module per kind of asset, so a new kind edits no table."""
    found: Callable[..., Any] = getattr(import_module(f"{package}.{kind}"), function)
    return found
