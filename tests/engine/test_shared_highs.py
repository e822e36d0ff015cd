"""The library in a program that uses HiGHS itself."""

import subprocess
import sys

PROGRAM = """
import highspy, gridfront

def own_solve(threads):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", threads)
    highs.addVar(0, 1)
    assert highs.run() == highspy.HighsStatus.kOk

def points():
    return gridfront.solve(gridfront.example("home") | {"solver": {"points": 3}}).front.points

alone = points()
own_solve(3)
assert points() == alone
assert highspy.Highs.getThreadSchedulerNumThreads() == 3
own_solve(3)
"""


def test_neither_breaks_the_other_whichever_solves_first():
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
