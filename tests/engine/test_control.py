import threading

import pytest

import gridfront
from gridfront.solvers.exact import optimiser
from tests.support.requests import hopeless_request, slow_request


def test_the_same_request_gives_the_same_answer_on_any_number_of_threads(monkeypatch):
    job = gridfront.example("dc-microgrid-hourly") | {"solver": {"points": 12}}
    answers = []
    for cores in (1, 4):
        monkeypatch.setattr(optimiser, "usable_cores", lambda cores=cores: cores)
        answers.append(gridfront.solve(job).model_dump(exclude={"front": {"solve_seconds"}}))
    assert answers[0] == answers[1]


def test_running_out_of_time_gives_the_front_so_far_with_honest_gaps():
    front = gridfront.solve(slow_request(seconds=4)).front
    assert 1 <= len(front.points) < 400
    assert any("time limit" in warning for warning in front.warnings)
    cheapest = front.points[0]
    assert cheapest.objectives["cost"] * (1 - cheapest.gap) <= 390.168406  # the known optimum
    assert all(point.optimal == (point.gap <= 1e-5) for point in front.points)


def test_running_out_of_time_without_a_plan_is_not_infeasible():
    with pytest.raises(gridfront.SolveError, match="time limit"):
        gridfront.solve(hopeless_request())


def test_the_rule_based_plan_stands_in_if_there_was_no_time_for_a_better_one():
    front = gridfront.solve(slow_request(seconds=1e-9)).front
    assert (front.method, front.points[0].gap, "time limit" in front.warnings[0]) == (
        "rule_based",
        None,
        True,
    )


def test_a_job_can_be_cancelled():
    cancel = threading.Event()
    with pytest.raises(gridfront.CancelledError):
        gridfront.solve(slow_request(), on_progress=lambda _: cancel.set(), cancel=cancel)


def test_progress_rises_to_one():
    shares = []
    gridfront.solve(gridfront.example("six-units"), on_progress=shares.append)
    assert len(shares) > 10
    assert shares == sorted(shares)
    assert shares[-1] == 1
