"""A backtest stops between plans when its time is up. A plan that was hurried would not be the policy's."""

from gridfront.control import Control
from gridfront.errors import SolveError
from gridfront.problem.model import Problem
from gridfront.spec.result import Plan
from gridfront.studies import rest_of_period

_PLAN_SECONDS = 20.0


class OutOfTimeError(Exception):
    pass


def require_time(control: Control, in_first_piece: bool) -> None:
    """The first piece may overrun as a whole, so that there is something to report."""
    if control.expired() and (not in_first_piece or control.remaining < -_PLAN_SECONDS):
        raise OutOfTimeError


def next_plan(problem: Problem, control: Control, in_first_piece: bool) -> tuple[Plan, bool]:
    """Also whether even its own time was too short."""
    require_time(control, in_first_piece)
    own = control.with_time_of_its_own(_PLAN_SECONDS)
    try:
        result = rest_of_period.run(problem, own, with_baseline=False)
    except SolveError:
        if own.ran_out.is_set():
            raise OutOfTimeError from None
        raise
    assert result.front  # a best-effort job always has one
    return result.plans[result.front.chosen], own.ran_out.is_set()
