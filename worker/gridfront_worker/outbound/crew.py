"""Threads that work off a queue in the database, so that a slow or failing item holds up only its own."""

import logging
import threading
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from sqlalchemy import RowMapping

from gridfront_store.database import OUTAGES

log = logging.getLogger("gridfront.worker")

Item = TypeVar("Item")
Key = TypeVar("Key")
_MOST_PER_RECEIVER, _MOST_PER_TENANT, _MOST_IN_ALL = 8, 32, 128


class Crew(Generic[Item]):
    """`claim` is told what is under way, and so sets the limits. An item that raises waits for its lease."""

    def __init__(
        self, name: str, claim: Callable[[Sequence[Item]], Item | None], work: Callable[[Item], None]
    ) -> None:
        self._name, self._claim, self._work = name, claim, work
        self._under_way: list[Item] = []
        self._claiming = threading.Lock()

    def __call__(self) -> None:
        while (item := self._next()) is not None:
            threading.Thread(target=self._work_off, args=(item,), name=self._name, daemon=True).start()

    def _next(self) -> Item | None:
        with self._claiming:
            item = self._claim(self._under_way)
            if item is not None:
                self._under_way.append(item)
            return item

    def _work_off(self, item: Item | None) -> None:
        try:
            while item is not None:
                self._finish(item)
                item = self._next()
        except OUTAGES:
            log.warning("The %s cannot reach the database", self._name)

    def _finish(self, item: Item) -> None:
        try:
            self._work(item)
        except OUTAGES:
            raise
        except Exception:
            log.exception("The %s raised", self._name)
        finally:
            with self._claiming:
                self._under_way.remove(item)


def busy(
    under_way: Sequence[RowMapping], receiver: Callable[[RowMapping], Key]
) -> tuple[list[str], list[Key]]:
    """The tenants and the receivers that have used up their share, so that slow ones hold up nobody else."""
    # A tenant with nothing under way gets a thread however many are in use.
    share = _MOST_PER_TENANT if len(under_way) < _MOST_IN_ALL else 1
    tenants, receivers = Counter(each["tenant"] for each in under_way), Counter(map(receiver, under_way))
    return (
        [each for each, count in tenants.items() if count >= share],
        [each for each, count in receivers.items() if count >= _MOST_PER_RECEIVER],
    )
