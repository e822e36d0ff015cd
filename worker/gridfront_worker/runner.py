"""The job function of both deployments: claim, solve while renewing the lease, store."""

import logging
import time
from collections.abc import Callable
from functools import partial

from sqlalchemy import Connection

from gridfront_store import leases
from gridfront_store.database import OUTAGES, Database
from gridfront_store.leases import Claim
from gridfront_store.outcome import Outcome, Status
from gridfront_store.turns import Worker
from gridfront_worker.settings import Settings
from gridfront_worker.solver.process import SolverDiedError, SolverProcess

log = logging.getLogger("gridfront.worker")

_RENEW_SECONDS = 0.4  # also how soon a cancel takes effect
_OVERRUN_SECONDS = 90.0  # past its time limit, with room to compile kernels, a solver is taken to hang

Ending = Callable[[Connection], object]


class Runner:
    """Runs one job at a time, in a solver process of its own."""

    def __init__(
        self, database: Database, settings: Settings, worker: Worker, must_stop: Callable[[], bool]
    ) -> None:
        self._database, self._settings, self._must_stop = database, settings, must_stop
        self._worker, self._is_long = worker, False
        self._solver = SolverProcess()

    def run_next(self) -> bool:
        """False if there was no job to take."""
        try:
            with self._database.writing() as connection:
                claim = leases.claim_next(connection, self._worker, self._settings.lease_seconds)
        except OUTAGES:
            log.warning("No job can be claimed while the database is unreachable")
            return False
        if claim is None:
            return False
        if ending := self._solve(claim):
            self._store(claim, ending)
        self._solver.tidy()
        return True

    def close(self) -> None:
        self._solver.close()

    def _solve(self, claim: Claim) -> Ending | None:
        """What to write to the database, or None if the job is no longer this worker's."""
        lease, progress = claim.lease, 0.0
        started = renewed = time.monotonic()
        self._is_long, context = claim.is_long, {"job_id": lease.job_id, "attempt": lease.attempt}
        self._solver.submit(claim.request, claim.notes)
        while True:
            try:
                message = self._solver.receive(_RENEW_SECONDS / 2)
            except SolverDiedError as death:
                log.warning("An attempt was lost: %s", death, extra=context)
                return partial(leases.set_back, lease=lease, cause=str(death))
            if isinstance(message, Outcome):
                seconds = round(time.monotonic() - started, 3)
                log.info("A job has ended", extra=context | {"status": message.status, "seconds": seconds})
                return partial(leases.finish, lease=lease, outcome=message)
            progress = message or progress
            if time.monotonic() - renewed < _RENEW_SECONDS:
                continue
            renewed = time.monotonic()
            ending = self._interruption(claim, renewed - started)
            if ending or not self._renew(claim, progress, renewed - started):
                self._solver.restart()
                return ending

    def _interruption(self, claim: Claim, elapsed: float) -> Ending | None:
        if self._must_stop():
            return partial(leases.hand_back, lease=claim.lease)
        if elapsed > claim.time_limit_seconds + _OVERRUN_SECONDS:
            outcome = Outcome(
                Status.FAILED, error="The solver did not stop at its time limit, and was ended."
            )
            return partial(leases.finish, lease=claim.lease, outcome=outcome)
        if self._solver.memory() > self._settings.memory_limit_mb * 2**20:
            error = (
                f"It needs more than the {self._settings.memory_limit_mb:g} MB of memory that a job may have."
            )
            return partial(leases.finish, lease=claim.lease, outcome=Outcome(Status.FAILED, error=error))
        return None

    def _renew(self, claim: Claim, progress: float, elapsed: float) -> bool:
        try:
            with self._database.writing() as connection:
                if not self._is_long and elapsed > self._settings.long_job_seconds:
                    self._is_long = leases.go_long(connection, claim.lease, self._worker)
                return leases.renew(connection, claim.lease, self._settings.lease_seconds, progress)
        except OUTAGES:
            return True  # solve on: if the lease has gone by the end, the result is refused then

    def _store(self, claim: Claim, ending: Ending) -> None:
        give_up_at = time.monotonic() + 4 * self._settings.lease_seconds
        while True:
            try:
                with self._database.writing() as connection:
                    ending(connection)
                return
            except OUTAGES:
                if time.monotonic() > give_up_at or self._must_stop():
                    log.warning(
                        "The database is unreachable; the job will run again",
                        extra={"job_id": claim.lease.job_id},
                    )
                    return
                time.sleep(0.5)
