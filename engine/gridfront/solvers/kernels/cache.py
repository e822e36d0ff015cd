"""Where the compiled kernels are kept, and whether they are ready."""

import fcntl
import hashlib
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Literal, get_args

Family = Literal[
    "dynamic", "stochastic", "evolution"
]  # each is a package of solvers, with a module `warming`

FAMILIES: tuple[Family, ...] = get_args(Family)
_SOURCES = Path(__file__).parent.parent
_STALE_SECONDS = 7 * 86_400


@cache
def kernel_folder(family: Family) -> Path:
    """Named after all the sources together, since numba misses a change to a callee in another file."""
    sources = sorted(path for package in (family, "kernels") for path in (_SOURCES / package).rglob("*.py"))
    # By contents, since an image's layers may round file times.
    stamps = [(path.name, hashlib.sha256(path.read_bytes()).hexdigest()) for path in sources]
    key = repr((stamps, str(_SOURCES), version("numba"), sys.version, _processor()))
    name = f"kernels-{family}-{hashlib.sha256(key.encode()).hexdigest()[:16]}"
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser()) / "gridfront"
    for parent in (os.environ.get("NUMBA_CACHE_DIR"), _SOURCES / "__pycache__", user_cache):
        with suppress(OSError):
            if parent:
                (folder := Path(parent, name)).mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return Path(tempfile.mkdtemp(prefix="gridfront-"))


def is_warm(family: Family) -> bool:
    """Whether all its kernels have been compiled."""
    return (kernel_folder(family) / "warm").exists()


def compile_once(family: Family, rehearse: Callable[[], None]) -> None:
    """One process compiles, by rehearsing. Any others wait for it."""
    folder = kernel_folder(family)
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not is_warm(family):
            rehearse()
            (folder / "warm").touch()
            for other in set(folder.parent.glob(f"kernels-{family}-*")) - {folder}:
                with suppress(OSError):
                    if time.time() - other.stat().st_mtime > _STALE_SECONDS:
                        shutil.rmtree(other)


@cache
def warm_in_background(families: tuple[Family, ...] = FAMILIES) -> None:
    """Starts a process that compiles what is missing, at most once."""
    if cold := [family for family in families if not is_warm(family)]:
        quiet = subprocess.DEVNULL
        command = [sys.executable, "-P", "-m", "gridfront.solvers.warming", *cold]
        with suppress(OSError):
            compiler = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)
            threading.Thread(target=compiler.wait, daemon=True).start()


def _processor() -> str:
    with suppress(OSError, StopIteration), Path("/proc/cpuinfo").open() as lines:
        return next(line for line in lines if line.startswith(("flags", "Features")))
    return platform.machine()
