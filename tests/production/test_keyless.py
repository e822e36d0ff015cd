"""The service before it has keys, and the commands that give it some."""

import pytest
from click.testing import CliRunner

from gridfront_service import server
from gridfront_service.cli import main
from tests.support.deployment import Deployment
from tests.support.stocking import SITE, address, stock


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:8000"}, 200),
        ({"Host": "[::1]:8000"}, 200),
        ({"Host": "localhost:8000", "Origin": "http://localhost:8000"}, 200),
        ({"Host": "other.example"}, 403),
        ({"Host": "127.0.0.1.other.example:8000"}, 403),
        ({"Host": "other.example", "Origin": "http://other.example"}, 403),
        ({"Origin": "https://other.example"}, 403),
        ({"Host": "localhost:8000", "Origin": "http://localhost:3000"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_without_keys_only_loopback_names_and_its_own_pages_are_answered(embedded, headers, status):
    answers = [embedded.client.get(path, headers=headers) for path in ("/v1/jobs", "/metrics")]
    assert [answer.status_code for answer in answers] == [status, status]
    assert "access-control-allow-origin" not in answers[0].headers
    if status == 403:
        assert embedded.client.post("/v1/microgrids", json=SITE, headers=headers).status_code == 403


def test_without_keys_it_listens_only_on_loopback(tmp_path, monkeypatch):
    monkeypatch.setattr(server, "listen", lambda *_: pytest.fail("it went on to listen"))
    refused = CliRunner().invoke(main, ["serve", "--host", "0.0.0.0", "--data-dir", str(tmp_path)])
    assert (refused.exit_code, "gridfront keys create" in refused.output) == (1, True)


def test_what_was_made_without_keys_belongs_to_the_default_tenant(tmp_path):
    def run(*arguments, code=0):
        result = CliRunner().invoke(main, [*arguments, "--data-dir", str(tmp_path / "data")])
        assert result.exit_code == code, result.output
        return result.stdout.strip()

    with Deployment(tmp_path, concurrency=1) as service:
        path = address("/v1/microgrids/{microgrid_id}/setpoints", stock(service.client))
        before = service.client.get(path).raise_for_status().text

        def status_with(key):
            return service.client_with(key).get(path).status_code

        key, reader = run("keys", "create", "--name", "EMS"), run("keys", "create", "--read-only")
        other = run("keys", "create", "--tenant", "other")
        assert service.client_with(key).get(path, headers={"Host": "grid.example"}).text == before
        assert [status_with(each) for each in (None, reader, other)] == [401, 200, 404]
        assert service.client_with(reader).post("/v1/microgrids", json=SITE).status_code == 403

        assert "requests_per_second: 0.001\n" in run(
            "limits", "--tenant", "other", "--requests-per-second", "0.001"
        )
        assert [status_with(other) for _ in range(2)] == [404, 429]
        assert "requests_per_second: 1000 (default)" in run("limits", "--tenant", "other", "--reset")
        assert status_with(other) == 404
        run("limits", "--requests-per-second", "nan", code=2)

        listed = run("keys", "list")
        assert ("EMS" in listed, key in listed) == (True, False)
        for id_or_key in (listed.split()[0], reader, other):
            run("keys", "revoke", id_or_key)
        run("keys", "revoke", "nothing", code=1)
        assert [status_with(each) for each in (None, key, reader, other)] == [401] * 4
