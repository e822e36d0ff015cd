"""The exceptions that the library raises."""

from collections.abc import Iterable
from dataclasses import dataclass, field

Path = tuple[str | int, ...]


@dataclass(frozen=True)
class Fault:
    """One thing wrong with a request: where it is, as a JSON Pointer, and why."""

    pointer: str
    detail: str
    choices: tuple[str, ...] = field(default=(), repr=False, compare=False)  # values that would settle it

    @classmethod
    def at(cls, path: Path, detail: str) -> "Fault":
        parts = (str(part).replace("~", "~0").replace("/", "~1") for part in path)
        return cls("".join(f"/{printable(part)}" for part in parts), printable(detail, 600))


class RequestError(ValueError):
    """The request is malformed. `faults` names each place and cause."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(f"{fault.pointer or '(request)'}: {fault.detail}" for fault in self.faults)


class SolveError(RuntimeError):
    """The job ended with neither a plan nor a proof that none exists."""


class ServiceError(SolveError):
    """A service cannot be reached, or has turned a call down. `status` is the HTTP status, if it answered."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


class CancelledError(Exception):
    """The caller's `cancel` event was set."""


def refusal(path: Path, detail: str) -> RequestError:
    return RequestError([Fault.at(path, detail)])


def printable(text: str, longest: int = 200) -> str:
    """Users' text, made safe to echo in an answer, a log or a terminal."""
    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text[:longest])
    return shown if len(text) <= longest else f"{shown}…"
