"""Solves run on one BLAS thread, and leave the user's own limits working."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import skrf_bicone as sb
from skrf_bicone._running.threads import _give_up_control, one_blas_thread


def threads():
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


@pytest.fixture(autouse=True)
def _on_two_threads():
    sb.solve(sb.Scene(sb.Bicone(0.1, 30)), 1e8)  # loads the libraries
    limit = threadpool_limits(2, "blas")
    _give_up_control()
    if threads() != {2}:
        pytest.skip("this BLAS has only one thread")
    yield
    with limit:
        pass


def test_a_users_limit_in_another_thread_works_after_a_solve():
    def limited():
        with threadpool_limits(1, "blas"):
            return threads()

    sb.solve(sb.Scene(sb.Bicone(0.1, 30)), 2e8)
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(limited).result() == {1}
    assert threads() == {2}


def test_overlapping_solves_restore_the_threads():
    entered, may_leave = threading.Event(), threading.Event()

    def later_solve():
        with one_blas_thread():
            entered.set()
            assert may_leave.wait(10)
            return threads()

    with ThreadPoolExecutor(1) as pool:
        with one_blas_thread():
            later = pool.submit(later_solve)
            assert entered.wait(10)
        may_leave.set()
        assert later.result() == {1}
        assert threads() == {2}
