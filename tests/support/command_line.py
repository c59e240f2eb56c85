"""The command line, run in this process so that the solvers load only once."""

import contextlib
import io
import json
from dataclasses import dataclass
from unittest import mock

import pytest

from slotwright.cli.main import main


@dataclass(frozen=True)
class Ran:
    """A command's exit status, standard output and standard error."""

    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def slotwright(*arguments):
    """Run a command to its end."""
    out = io.StringIO()
    err = io.StringIO()
    with (
        mock.patch("sys.argv", ["slotwright", *map(str, arguments)]),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        pytest.raises(SystemExit) as ended,
    ):
        main()
    return Ran(ended.value.code, out.getvalue(), err.getvalue())
