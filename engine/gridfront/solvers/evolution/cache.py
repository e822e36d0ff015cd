"""Where the compiled kernels are kept."""

import hashlib
import os
import platform
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

_SOURCES = Path(__file__).parent


@cache
def kernel_folder() -> Path:
    """Named after all the sources together, since numba misses a change to a callee in another file."""
    stamps = [(path.name, path.stat().st_mtime_ns) for path in sorted(_SOURCES.rglob("*.py"))]
    key = repr((stamps, str(_SOURCES), version("numba"), sys.version, _processor()))
    name = f"kernels-{hashlib.sha256(key.encode()).hexdigest()[:16]}"
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser()) / "gridfront"
    for parent in (os.environ.get("NUMBA_CACHE_DIR"), _SOURCES / "__pycache__", user_cache):
        with suppress(OSError):
            if parent:
                (folder := Path(parent, name)).mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return Path(tempfile.mkdtemp(prefix="gridfront-"))


def warm_marker() -> Path:
    """Exists once every kernel has been compiled."""
    return kernel_folder() / "warm"


def warm_in_background() -> None:
    if not warm_marker().exists():
        quiet = subprocess.DEVNULL
        command = [sys.executable, "-P", "-m", "gridfront.solvers.evolution.warming"]
        threading.Thread(
            target=subprocess.Popen(command, stdin=quiet, stdout=quiet).wait, daemon=True
        ).start()


def _processor() -> str:
    with suppress(OSError, StopIteration), Path("/proc/cpuinfo").open() as lines:
        return next(line for line in lines if line.startswith(("flags", "Features")))
    return platform.machine()
