"""Threads that work off a queue in the database, so that a slow or failing item holds up only its own."""

import logging
import threading
from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from gridfront_store.database import OUTAGES

log = logging.getLogger("gridfront.worker")

Item = TypeVar("Item")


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
