"""The work is built from the standard library, so that the other process starts quickly."""

import psutil
import pytest

from slotwright.problem.deadline import Deadline
from slotwright.problem.errors import SolverError
from slotwright.subproblems.child_process import messages


class Script:
    """Unpickles as a function of `send` that has this body."""

    def __init__(self, body):
        self.body = body

    def __reduce__(self):
        return eval, (f"lambda send: {self.body}",)


def heard(body, deadline=None):
    return messages(Script(body), deadline or Deadline.after())


def test_messages_arrive_in_order_whatever_is_printed():
    assert list(heard("(send(1), print('noise', flush=True), send([2]))")) == [1, [2]]


def test_work_that_never_reads_the_deadline_is_ended_by_an_interrupt():
    deadline = Deadline.after()
    received = heard("(send(__import__('os').getpid()), __import__('time').sleep(60), send('late'))", deadline)
    process = next(received)
    deadline.interrupt()
    assert list(received) == []
    assert not psutil.pid_exists(process)


def test_an_error_is_raised_here():
    with pytest.raises(ZeroDivisionError):
        list(heard("1 / 0"))


def test_a_process_that_dies_is_not_taken_for_one_that_finished():
    with pytest.raises(SolverError, match="has ended"):
        list(heard("__import__('os')._exit(1)"))
