import threading
import time

import pytest

from twostage.base.parallel import Workers
from twostage.base.parallel.residents import Residents
from twostage.base.parallel.turns import stepping_aside

CALLS = [(k,) for k in range(6)]


def test_threads_meet_where_they_step_aside_and_nowhere_else():
    meeting, inside = threading.Barrier(2, timeout=20), []

    def work(host, place):
        inside.append(place)
        time.sleep(0.002)
        company = len(inside) - 1
        inside.remove(place)
        with stepping_aside():
            meeting.wait()
        return host * place, company

    assert Residents(10, Workers(2)).map(work, CALLS) == [(10 * k, 0) for k in range(6)]


def test_work_may_spread_work_of_its_own():
    def outer(_, place):
        return sum(Residents(place, Workers(2)).map(lambda host, k: host * k, CALLS))

    assert Residents(None, Workers(3)).map(outer, CALLS) == [15 * k for k in range(6)]


@pytest.mark.parametrize("failing", [0, 1])
def test_an_error_in_either_thread_ends_the_work_and_is_raised(failing):
    meeting, begun = threading.Barrier(2, timeout=20), []

    def work(_, place):
        begun.append(place)
        with stepping_aside():
            if place < 2:
                meeting.wait()
            time.sleep(0.01 * (place != failing))
        return 1 / (place - failing)

    with pytest.raises(ZeroDivisionError):
        Residents(None, Workers(2)).map(work, [(k,) for k in range(500)])
    assert len(begun) < 500
