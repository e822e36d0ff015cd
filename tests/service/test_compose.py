"""Runs the commands, settings and health checks of docker-compose.yml on loopback, without Docker."""

import os
import re
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import httpx
from ruamel.yaml import YAML

import gridfront
from tests.support.deployment import environment, kill_tree
from tests.support.servers import Postgres, Redis, free_port, wait_until

ROOT = Path(__file__).parents[2]
SERVICES = YAML(typ="safe").load(ROOT / "docker-compose.yml")["services"]
PASSWORD = "a0compose0password"


def test_the_stack_starts_in_its_order_turns_healthy_and_solves(tmp_path):
    with ExitStack() as stack:
        postgres = stack.enter_context(Postgres(password=PASSWORD))
        postgres.new_database(SERVICES["postgres"]["environment"]["POSTGRES_DB"])
        redis = stack.enter_context(Redis(SERVICES["redis"]["command"][1:]))
        ports = {"5432": postgres.port, "6379": redis.port, "8000": free_port()}

        def on_loopback(text):
            text = re.sub(r"\$\{POSTGRES_PASSWORD[^}]*\}", PASSWORD, text)
            text = re.sub(r"\b(postgres|redis)(?=:\d)|0\.0\.0\.0", "127.0.0.1", text)
            return re.sub("|".join(ports), lambda port: str(ports[port[0]]), text)

        def start(name, command, **options):
            settings = {
                key: on_loopback(value) for key, value in SERVICES[name].get("environment", {}).items()
            }
            path = os.pathsep.join(
                [str(Path(sys.executable).parent), str(postgres.programs), os.environ["PATH"]]
            )
            process = subprocess.Popen(
                map(on_loopback, command),
                env=environment() | settings | {"PATH": path},
                cwd=tmp_path,
                **options,
            )
            stack.callback(kill_tree, process)
            return process

        def healthy(name):
            return start(name, SERVICES[name]["healthcheck"]["test"][1:]).wait() == 0

        assert [healthy(name) for name in ("postgres", "redis", "api", "worker")] == [
            True,
            True,
            False,
            False,
        ]
        assert start("migrate", SERVICES["migrate"]["command"]).wait() == 0
        making = start("migrate", ["gridfront", "keys", "create"], stdout=subprocess.PIPE, text=True)
        headers = {"Prefer": "wait=60", "Authorization": f"Bearer {making.communicate()[0].strip()}"}
        for name in ("api", "worker"):
            start(name, SERVICES[name]["command"])
            wait_until(lambda name=name: healthy(name), f"{name} is healthy")
        with httpx.Client(
            base_url=f"http://127.0.0.1:{ports['8000']}", trust_env=False, timeout=90
        ) as client:
            job = client.post("/v1/jobs", json=gridfront.example("six-units"), headers=headers)
        assert job.json()["status"] == "succeeded"


def test_only_the_api_is_published_no_password_is_built_in_and_the_image_is_not_root():
    assert [name for name, service in SERVICES.items() if "ports" in service] == ["api"]
    assert SERVICES["postgres"]["environment"]["POSTGRES_PASSWORD"].startswith("${POSTGRES_PASSWORD:?")
    assert re.findall(r"^USER (\w+)", (ROOT / "Dockerfile").read_text(), re.M) == ["gridfront"]
