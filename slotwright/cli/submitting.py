"""Making a command fit to wait in a queue: checked now, and set to use its time and to save its work."""

import dataclasses
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from slotwright.cli import options
from slotwright.cluster import batch
from slotwright.cluster.batch import BatchJob
from slotwright.problem.errors import InputError
from slotwright.results.files import outputs

_EXAMPLE = "slotwright cluster submit --nodes 2 --cores 16 -- plan day.toml --out results"
_PROGRAM = (sys.executable, "-P", "-m", "slotwright")  # -P, or a file of the user's in the folder could hide a module
_MACHINE_FLAGS = ("backend", "workers", "address")  # a command that computes has them all
_LONGEST_NAME = 60
_FINGERPRINT_DIGITS = 8  # in a checkpoint's name, so that a changed problem gets a new folder


def job_for(application: Any, command: list[str], time: str, name: str | None, **resources: Any) -> BatchJob:
    """A job that runs `command` in this folder, with this Python.

    Args:
        application: The group of all commands, which parses `command`.
        command: What follows `slotwright`.
        time: As typed after `--time`.
        name: The job's. The default comes from the problem file.
        **resources: Further fields of the job.
    """
    if command[:1] == ["slotwright"]:
        command = command[1:]
    parameters = _parse(application, command)
    if name is None:
        name = _default_name(parameters)

    faults = []
    seconds = batch.seconds_of(time)
    if seconds is None:
        faults.append(f'--time is "{time}". Give minutes, H:MM:SS or D-H:MM:SS.')
        seconds = batch.SHORTEST_JOB_SECONDS  # so that the other faults are found too
    job = BatchJob(tuple(command), _PROGRAM, Path.cwd(), name=name, seconds=seconds, **resources)
    faults += job.faults()
    for flag in _MACHINE_FLAGS:
        if parameters[flag] is not None:
            faults.append(
                f"The job chooses the machines, so leave --{flag} out of the command. Give --backend, --nodes and "
                "--cores before the --."
            )
    if faults:
        raise InputError(*faults)

    if command[0] == "plan":
        return _prepare_plan(job, parameters)
    return job


def write(job: BatchJob, path: Path) -> None:
    """Write the job's script: over a file only if it is this very script, so that nobody's edits are lost."""
    text = batch.script(job)
    if path.is_file() and not _holds(path, text):
        raise InputError(f"{path} exists, and is not this script. Remove it, or name another file.")
    outputs.write(path.parent, {path.name: text}, ())


def free_name(job: BatchJob) -> Path:
    """NAME.sh, or if that holds something else, NAME-2.sh and so on."""
    text = batch.script(job)
    path = Path(f"{job.name}.sh")
    number = 1
    while path.exists() and not _holds(path, text):
        number += 1
        path = Path(f"{job.name}-{number}.sh")
    return path


def _holds(path: Path, text: str) -> bool:
    return path.is_file() and path.read_bytes() == text.encode()


def _parse(application: Any, words: list[str]) -> Mapping[str, Any]:
    """The command's parameters. A mistake in it is reported as if it had been run."""
    command = application
    depth = 0
    while depth < len(words) and words[depth] in getattr(command, "commands", ()):
        command = command.commands[words[depth]]
        depth += 1
    if not {parameter.name for parameter in command.params}.issuperset(_MACHINE_FLAGS):
        raise InputError(f"After --, give a command that computes, as in: {_EXAMPLE}")
    full_name = " ".join(["slotwright", *words[:depth]])
    return command.make_context(full_name, words[depth:]).params


def _default_name(parameters: Mapping[str, Any]) -> str:
    """The problem file's name, or its folder's if the file is only called `problem`."""
    if parameters.get("problem") is None:
        return "slotwright"
    path = Path(parameters["problem"]).absolute()
    stem = path.parent.name if path.stem == "problem" else path.stem
    plain = re.sub(r"[^A-Za-z0-9_]+", "-", stem).strip("-")
    return plain[:_LONGEST_NAME] or "slotwright"


def _prepare_plan(job: BatchJob, parameters: Mapping[str, Any]) -> BatchJob:
    """Check the input of `plan`, and give it a checkpoint and the job's time unless the user gave their own."""
    from slotwright.api import resuming
    from slotwright.api.arguments import check_limits
    from slotwright.api.fingerprint import fingerprint
    from slotwright.masters.choice import choose_for
    from slotwright.masters.solve import check

    day = options.load_problem(Path(parameters["problem"]), parameters["settings"]).day
    check(day, choose_for(day, parameters["method"], options.pairs(parameters["option"], "--option")))
    check_limits(parameters["time_limit"], parameters["gap"])

    added = []
    checkpoint = parameters["checkpoint"]
    if not checkpoint:
        checkpoint = f"{job.name}-{fingerprint(day)[:_FINGERPRINT_DIGITS]}.checkpoint"
        added += ["--checkpoint", checkpoint]
    resuming.saved_for(Path(checkpoint), day)  # refuses one that could not be resumed
    if not any(word.partition("=")[0] == "--time-limit" for word in job.command):
        added += ["--time-limit", str(job.seconds)]  # the job's own end comes first
    verb, *arguments = job.command
    return dataclasses.replace(job, command=(verb, *added, *arguments))
