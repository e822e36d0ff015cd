import json

from fastapi import APIRouter, Response

from gridfront.spec.result import Answer, BacktestReport, Result, SweepRow
from gridfront_service.exports import study_csv
from gridfront_service.http.access import Tenant
from gridfront_service.http.bodies import stored_json
from gridfront_service.http.context import JobId, Service
from gridfront_service.http.problems import problems
from gridfront_service.routes.results import JSON_OR_CSV, ONLY_CSV, Format, csv_file
from gridfront_store import results

router = APIRouter(prefix="/v1/jobs/{job_id}", tags=["studies"], responses=problems(404, 409))


class SweepTable(Answer):
    """A sweep's runs."""

    rows: list[SweepRow]
    """One for each value, in the order given."""


@router.get("/sweep", response_model=SweepTable, responses=JSON_OR_CSV)
def get_sweep(
    service: Service, tenant: Tenant, job_id: JobId, form: Format = "json"
) -> SweepTable | Response:
    """Gives the chosen point of each of a sweep's runs, as far as they have got."""
    with service.database.reading() as connection:
        runs = results.sweep_rows(connection, tenant, job_id)
    rows = [
        SweepRow(
            value=json.loads(run["sweep_value"]),
            status=run["status"],
            objectives=json.loads(run["chosen_objectives"] or "null"),
            job_id=run["id"],
        )
        for run in runs
    ]
    if form == "csv":
        return csv_file(study_csv(Result(status="succeeded", sweep=rows)), f"sweep-{job_id}")
    return SweepTable(rows=rows)


@router.get("/backtest", response_model=BacktestReport, responses=JSON_OR_CSV)
def get_backtest(service: Service, tenant: Tenant, job_id: JobId, form: Format = "json") -> Response:
    """Gives a backtest's report."""
    with service.database.reading() as connection:
        document = results.report(connection, tenant, job_id)
    if form == "csv":
        report = BacktestReport.model_validate_json(document)
        return csv_file(study_csv(Result(status="succeeded", backtest=report)), f"backtest-{job_id}")
    return stored_json(document)


@router.get("/sweep.csv", response_model=None, **ONLY_CSV)
def get_sweep_csv(service: Service, tenant: Tenant, job_id: JobId) -> SweepTable | Response:
    """Gives the chosen point of each of a sweep's runs as CSV."""
    return get_sweep(service, tenant, job_id, "csv")


@router.get("/backtest.csv", **ONLY_CSV)
def get_backtest_csv(service: Service, tenant: Tenant, job_id: JobId) -> Response:
    """Gives a backtest's report as CSV."""
    return get_backtest(service, tenant, job_id, "csv")
