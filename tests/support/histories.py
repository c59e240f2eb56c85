"""Reading a small history, and doing what its messages say."""

import re
import shlex
import tomllib

from slotwright import Problem

_REMEDY = r'(?:set|and) `(\w+)` to ("(?:[^"\\]|\\.)*"|\[[^\]]*\])(?: \((--(?:"[^"]*"|[^)"])*)\))?'


def read(table, rows=None, **keys):
    """A problem whose history is this table, with these keys of [history]."""
    return Problem(model="timing", appointments=rows, servers=[{"closes": 100}], history={"file": table, **keys})


def kept(problem):
    """The minutes of the records that were used, sorted."""
    return sorted(problem.history.minutes.tolist())


def warnings(problem):
    """The text of each warning, by its key."""
    return {finding.key: finding.text for finding in problem.findings if finding.warning}


def remedies(message):
    """Each setting that the message offers, typed into a problem file."""
    return [tomllib.loads(f"{key} = {value}") for key, value, _ in re.findall(_REMEDY, message)]


def followed(message):
    """The one setting that the message offers."""
    (only,) = remedies(message)
    return only


def flags(message):
    """Each setting that the message offers, typed into a shell."""
    return [shlex.split(typed) for _, _, typed in re.findall(_REMEDY, message)]
