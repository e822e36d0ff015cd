"""The package works away from the checkout, with its examples and migrations."""

import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.support.deployment import environment

ROOT = Path(__file__).parents[1]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]


def run(*command, cwd=None):
    done = subprocess.run(command, cwd=cwd, env=environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def built_wheel(folder):
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT)  # by way of the sdist
    return next(folder.glob("*.whl"))


def git_url(folder):
    git = [
        "git",
        "--git-dir",
        folder / "repository",
        "--work-tree",
        ROOT,
        "-c",
        "user.name=t",
        "-c",
        "user.email=t@localhost",
    ]
    for step in (["init"], ["add", "--all"], ["commit", "--no-gpg-sign", "--message", "Snapshot"]):
        run(*git, *step, cwd=ROOT)
    return f"git+file://{folder}/repository"


@pytest.mark.parametrize("source", [built_wheel, git_url])
def test_an_installed_copy_solves_and_migrates(tmp_path, source):
    venv.create(tmp_path / "env")
    [packages] = (tmp_path / "env").glob("lib/*/site-packages")
    run(
        *PIP,
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--no-index",
        "--target",
        packages,
        source(tmp_path),
    )
    # Lends it the dependencies. A folder named in a .pth file brings none of its own, so not the checkout.
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    python = tmp_path / "env/bin/python"
    assert run(python, "-c", "import gridfront; print(gridfront.__file__)", cwd=tmp_path).startswith(
        str(packages)
    )
    assert "325,751.56" in run(python, packages / "bin/gridfront", "solve", "four-units-day", cwd=tmp_path)
    assert "up to date" in run(python, packages / "bin/gridfront", "migrate", cwd=tmp_path)
