import pandapower as pp
import pytest

from gridfront.importing.reading import import_network


@pytest.fixture
def imported(tmp_path):
    def write_and_read(content, **options):
        path = tmp_path / "feeder"
        if not isinstance(content, str | bytes):
            content = pp.to_json(content)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return import_network(path, **options)

    return write_and_read
