"""Making a command fit to wait in a queue: checked now, and set to use its time and to save its work."""

import dataclasses
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import typer

from slotwright.cli.commands import options
from slotwright.cli.main import application
from slotwright.cluster import batch
from slotwright.cluster.batch import BatchJob
from slotwright.problem.errors import InputError
from slotwright.results.files import outputs

_EXAMPLE = "slotwright cluster submit --nodes 2 --cores 16 -- plan day.toml --out results"


def job_for(command: list[str], time: str, name: str | None, **resources: Any) -> BatchJob:
    """A job that runs `command` in this folder, with this Python. `resources` are fields of the job."""
    command = command[1:] if command[:1] == ["slotwright"] else command
    seconds = batch.seconds_of(time)
    faults = [f'--time is "{time}". Give minutes, H:MM:SS or D-H:MM:SS.'] if seconds is None else []
    # -P, or a file of the user's in that folder could hide a module.
    job = BatchJob(tuple(command), (sys.executable, "-P", "-m", "slotwright"), Path.cwd(), **resources)
    given = _parsed(command)
    job = dataclasses.replace(
        job, name=_name(given) if name is None else name, seconds=60 if seconds is None else seconds
    )
    faults += job.faults()
    faults += [
        f"The job chooses the machines, so leave --{flag} out of the command. Give --backend, --nodes and --cores "
        "before the --."
        for flag in ("backend", "workers", "address")
        if given[flag] is not None
    ]
    if faults:
        raise InputError(*faults)
    return _planning(job, given) if command[0] == "plan" else job


def write(job: BatchJob, path: Path) -> None:
    """Over a file only if it is this very script, so that nobody's edits are lost."""
    text = batch.script(job)
    if path.is_file() and path.read_bytes() != text.encode():
        raise InputError(f"{path} exists, and is not this script. Remove it, or name another file.")
    outputs.write(path.parent, {path.name: text}, ())


def free_name(job: BatchJob) -> Path:
    """NAME.sh, or if that holds something else, NAME-2.sh and so on."""
    path, text, number = Path(f"{job.name}.sh"), batch.script(job).encode(), 1
    while path.exists() and not (path.is_file() and path.read_bytes() == text):
        number += 1
        path = Path(f"{job.name}-{number}.sh")
    return path


def _parsed(command: list[str]) -> Mapping[str, Any]:
    """The command's parameters. A mistake in it is reported as if it had been run."""
    found: Any = typer.main.get_command(application(command[:1]))
    depth = 0
    while depth < len(command) and command[depth] in getattr(found, "commands", ()):
        found, depth = found.commands[command[depth]], depth + 1
    if not {"backend", "workers", "address"} <= {each.name for each in found.params}:
        raise InputError(f"After --, give a command that computes, as in: {_EXAMPLE}")
    return found.make_context(" ".join(["slotwright", *command[:depth]]), command[depth:]).params


def _name(given: Mapping[str, Any]) -> str:
    if given.get("problem") is None:
        return "slotwright"
    path = Path(given["problem"]).absolute()
    stem = path.parent.name if path.stem == "problem" else path.stem
    return re.sub(r"[^A-Za-z0-9_]+", "-", stem).strip("-")[:60] or "slotwright"


def _planning(job: BatchJob, given: Mapping[str, Any]) -> BatchJob:
    from slotwright.api import resuming
    from slotwright.api.arguments import check_limits
    from slotwright.masters.choice import choose

    day = options.load_problem(Path(given["problem"]), given["settings"]).day
    choose(day.model, given["method"], options.pairs(given["option"], "--option"))
    check_limits(given["time_limit"], given["gap"])
    checkpoint = Path(given["checkpoint"] or f"{job.name}-{resuming.fingerprint(day)[:8]}.checkpoint")
    resuming.saved_for(checkpoint, day)
    added = [] if given["checkpoint"] else ["--checkpoint", str(checkpoint)]
    if not any(word.partition("=")[0] == "--time-limit" for word in job.command):
        added += ["--time-limit", str(job.seconds)]  # the job's own end comes first
    return dataclasses.replace(job, command=(job.command[0], *added, *job.command[1:]))
