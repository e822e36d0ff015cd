import json

import pytest
from alembic.script import ScriptDirectory

from gridfront_store import tables
from gridfront_store.migrating import alembic_config
from tests.production.stored_data import FOLDER, KEY, load
from tests.support.deployment import Deployment
from tests.support.stocking import job_for


def as_far_as(then, now):
    """Without the fields that later versions have added."""
    if isinstance(then, dict) and isinstance(now, dict):
        return {name: as_far_as(then[name], now[name]) for name in then if name in now}
    if isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        return list(map(as_far_as, then, now))
    return now


def test_the_present_schema_has_a_data_set_with_a_row_in_every_table():
    head = ScriptDirectory.from_config(alembic_config()).get_current_head()
    stored = json.loads((FOLDER / f"{head}.json").read_text())
    assert {name for name, rows in stored["tables"].items() if rows} == set(tables.metadata.tables)


@pytest.mark.parametrize("file", sorted(FOLDER.glob("*.json")), ids=lambda file: file.stem)
@pytest.mark.parametrize("kind", ["sqlite", "postgres"])
def test_stored_data_gives_the_same_answers_and_takes_new_jobs(tmp_path, request, kind, file):
    stored = json.loads(file.read_text())
    url = (
        request.getfixturevalue(kind).new_database() if kind == "postgres" else f"sqlite:///{tmp_path}/old.db"
    )
    service = Deployment(tmp_path, database_url=url, concurrency=1)
    with service.writing() as connection:
        load(connection, stored)
    with service:
        service.client.headers["Authorization"] = f"Bearer {KEY}"
        for path, then in stored["answers"].items():
            assert as_far_as(then, service.client.get(path).json()) == then, path
        for webhook in stored["tables"]["webhooks"]:  # its receiver is long gone
            assert service.client.delete(f"/v1/webhooks/{webhook['id']}").status_code == 204
        assert service.run(job_for(stored["tables"]["microgrids"][0]["id"]))["status"] == "succeeded"
