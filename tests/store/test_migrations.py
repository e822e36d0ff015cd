import subprocess

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import CheckConstraint, inspect, text

from gridfront_store.migrating import NewerSchemaError, migrate
from gridfront_store.tables import metadata
from tests.support.deployment import GRIDFRONT, environment


def test_the_migrations_give_the_declared_schema(database):
    with database.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []
        for table in metadata.sorted_tables:  # Alembic compares neither of these
            declared = {each.name for each in table.constraints if isinstance(each, CheckConstraint)}
            assert {
                each["name"] for each in inspect(connection).get_check_constraints(table.name)
            } == declared
            keys = inspect(connection).get_pk_constraint(table.name)["constrained_columns"]
            assert keys == table.primary_key.columns.keys()


def test_several_processes_may_migrate_at_once(empty_url):
    processes = [
        subprocess.Popen([*GRIDFRONT, "migrate"], env=environment(database_url=empty_url)) for _ in range(3)
    ]
    assert [process.wait() for process in processes] == [0, 0, 0]


def test_data_from_a_later_version_is_left_alone(database):
    with database.writing() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(NewerSchemaError, match="later Gridfront"):
        migrate(database)
