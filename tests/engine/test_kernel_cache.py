"""An image's layers may round or reset the times of files."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import gridfront

KERNEL = """
from gridfront.solvers.kernels.compiling import kernel

@kernel
def twice(number):
    return 2 * number
"""
PROGRAM = """
import sys
from gridfront.solvers.dynamic.probe import twice
from gridfront.solvers.kernels.cache import compile_once, is_warm

compile_once(sys.argv[1], lambda: twice(1))
twice(1)
print(is_warm("dynamic"), len(twice.stats.cache_hits))
"""


def test_kernels_stay_compiled_when_all_file_times_change(tmp_path):
    package = tmp_path / "gridfront"
    shutil.copytree(Path(gridfront.__file__).parent, package, ignore=shutil.ignore_patterns("kernels-*"))
    (package / "solvers/dynamic/probe.py").write_text(KERNEL)
    env = os.environ | {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def warm(family):
        return subprocess.check_output([sys.executable, "-c", PROGRAM, family], env=env, text=True).split()

    assert warm("dynamic") == ["True", "0"]
    for path in tmp_path.rglob("*"):
        os.utime(path, (1, 1))
    assert warm("evolution") == ["True", "1"]
