import pytest

from tests.support.sites import StoredSite


@pytest.fixture
def site(service):
    """Its cheapest plan charges in the first hour, and discharges in the last two."""
    return StoredSite(service).upload([0.1, 0.2, 0.5, 0.4])
