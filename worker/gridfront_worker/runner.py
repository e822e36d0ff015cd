"""The job function of both deployments: claim, solve while renewing the lease, store."""

import logging
import math
import time
from collections.abc import Callable
from functools import partial

from sqlalchemy import Connection

from gridfront_store import leases
from gridfront_store.database import OUTAGES, Database
from gridfront_store.leases import Claim
from gridfront_store.outcome import Outcome, Status
from gridfront_store.turns import Worker, owes_its_slot
from gridfront_worker.settings import Settings
from gridfront_worker.solver.process import SolverDiedError, SolverProcess

log = logging.getLogger("gridfront.worker")

_RENEW_SECONDS = 0.4  # also how soon a cancel takes effect
_OVERRUN_SECONDS = 90.0  # past its time limit, with room to compile kernels, a solver is taken to hang

Ending = Outcome | Callable[[Connection], None]  # the job's end, or its way back into the queue


class Runner:
    """Runs one job at a time, in a solver process of its own."""

    def __init__(
        self, database: Database, settings: Settings, worker: Worker, must_stop: Callable[[], bool]
    ) -> None:
        self._database, self._settings, self._must_stop = database, settings, must_stop
        self._worker, self._is_long = worker, False
        self._owing_since = math.inf
        self._solver = SolverProcess(settings.niceness)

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
        started = time.monotonic()
        try:
            ending = self._solve(claim)
        except BaseException:
            self._solver.restart()  # or its answer would be taken for that of the next job
            raise
        if ending is None or not self._store(claim, ending):
            log.info("The job is no longer this worker's", extra=_context(claim))
        elif isinstance(ending, Outcome):
            seconds = round(time.monotonic() - started, 3)
            log.info("A job has ended", extra=_context(claim) | {"status": ending.status, "seconds": seconds})
        self._solver.tidy(self._settings.memory_limit_mb * 2**20)
        return True

    def close(self) -> None:
        self._solver.close()

    def _solve(self, claim: Claim) -> Ending | None:
        """What to write to the database, or None if the job is no longer this worker's."""
        lease, progress = claim.lease, 0.0
        started = renewed = time.monotonic()
        working_since = self._owing_since = math.inf  # a solver's start-up does not make a job long
        self._is_long, context = claim.is_long, _context(claim)
        self._solver.submit(claim.request, claim.notes)
        log.info("An attempt has begun", extra=context | {"solver_pid": self._solver.pid})
        while True:
            try:
                message = self._solver.receive(_RENEW_SECONDS / 2)
            except SolverDiedError as death:
                log.warning("An attempt was lost: %s", death, extra=context)
                return partial(leases.set_back, lease=lease, cause=str(death))
            if isinstance(message, Outcome):
                return message
            if message is not None:
                progress, working_since = message, min(working_since, time.monotonic())
            if time.monotonic() - renewed < _RENEW_SECONDS:
                continue
            renewed = time.monotonic()
            ending = self._interruption(claim, renewed - started)
            if ending or not self._renew(claim, progress, renewed - working_since):
                self._solver.restart()
                return ending

    def _interruption(self, claim: Claim, elapsed: float) -> Ending | None:
        if self._must_stop():
            return partial(leases.hand_back, lease=claim.lease)
        if elapsed > claim.time_limit_seconds + _OVERRUN_SECONDS:
            return Outcome(Status.FAILED, error="The solver did not stop at its time limit, and was ended.")
        if self._solver.memory() > self._settings.memory_limit_mb * 2**20:
            error = (
                f"It needs more than the {self._settings.memory_limit_mb:g} MB of memory that a job may have."
            )
            return Outcome(Status.FAILED, error=error)
        return None

    def _renew(self, claim: Claim, progress: float, elapsed: float) -> bool:
        was_long = self._is_long
        try:
            with self._database.writing() as connection:
                if not self._is_long and elapsed > self._settings.long_job_seconds:
                    self._is_long = leases.go_long(connection, claim.lease, self._worker)
                elif self._is_long and self._must_make_way(connection, claim):
                    leases.hand_back(connection, claim.lease)
                return leases.renew(connection, claim.lease, self._settings.lease_seconds, progress)
        except OUTAGES:
            self._is_long = was_long
            return True  # solve on: if the lease has gone by the end, the result is refused then

    def _must_make_way(self, connection: Connection, claim: Claim) -> bool:
        """Its work would be lost, so the other tenant's job first gets time to find a free slot."""
        moment = time.monotonic()
        owes = owes_its_slot(connection, claim.lease.job_id)
        self._owing_since = min(self._owing_since, moment) if owes else math.inf
        return moment - self._owing_since > 5 * self._settings.sweep_seconds

    def _store(self, claim: Claim, ending: Ending) -> bool:
        """False if the outcome is discarded."""
        give_up_at = time.monotonic() + 4 * self._settings.lease_seconds
        while True:
            try:
                with self._database.writing() as connection:
                    if isinstance(ending, Outcome):
                        return leases.finish(connection, claim.lease, ending)
                    ending(connection)
                    return True
            except OUTAGES:
                if time.monotonic() > give_up_at or self._must_stop():
                    log.warning("The database is unreachable; the job will run again", extra=_context(claim))
                    return False
                time.sleep(0.5)


def _context(claim: Claim) -> dict[str, object]:
    return {"job_id": claim.lease.job_id, "attempt": claim.lease.attempt}
