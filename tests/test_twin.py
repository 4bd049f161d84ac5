"""Work shared with a forked copy of the process."""

import os
import sys

import pytest

import mdao_farm as mf
from mdao_farm.core.twin import twins_allowed, with_twin
from mdao_farm.report import write_report

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


@pytest.fixture
def twin_first(monkeypatch):
    """The twin has ended before this process takes a task."""

    def fork(real=os.fork):
        if twin := real():
            os.waitid(os.P_PID, twin, os.WEXITED | os.WNOWAIT)
        return twin

    monkeypatch.setattr(os, "fork", fork)


def outcomes_of(tasks):
    with twins_allowed(), with_twin(tasks) as outcomes:
        pass
    return outcomes


def test_only_an_allowed_twin_works(twin_first):
    with with_twin([os.getpid]) as alone:
        pass
    number, process = outcomes_of([lambda: 7, os.getpid])
    assert alone == [os.getpid()] and number == 7 and process != os.getpid()


def test_what_the_twin_loses_is_done_again(twin_first):
    own = os.getpid()
    assert outcomes_of([lambda: 1, lambda: 2 if os.getpid() == own else os._exit(1), lambda: 3]) == [1, 2, 3]
    with pytest.raises(ZeroDivisionError):
        outcomes_of([lambda: 1 / 0])


def test_a_refused_fork_loses_nothing(monkeypatch):
    def refuse():
        raise BlockingIOError

    monkeypatch.setattr(os, "fork", refuse)
    assert outcomes_of([os.getpid]) == [os.getpid()]


def test_the_report_is_the_same(small_study, tmp_path):
    result = mf.analyze(small_study())
    write_report(result, tmp_path / "alone")
    with twins_allowed():
        write_report(result, tmp_path / "shared")
    assert (tmp_path / "alone" / "report.html").read_bytes() == (
        tmp_path / "shared" / "report.html"
    ).read_bytes()
