"""Submitting, watching and cancelling jobs, through the scheduler's own commands."""

import getpass
import json
import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

from slotwright.distributed.backends import ClusterError

JOB_ID = re.compile(r"[0-9][A-Za-z0-9_.\[\]-]*")
_PATIENCE = 60.0  # seconds for a scheduler to answer
_PBS_STATES = {"Q": "pending", "H": "held", "W": "pending", "R": "running", "E": "completing", "F": "finished"}


@dataclass(frozen=True)
class JobState:
    id: str
    name: str
    state: str
    time: str  # used so far
    note: str  # its nodes, or why it waits


def installed() -> str | None:
    """Slurm comes first, since it may bring a `qsub` too."""
    return next((name for name, program in (("slurm", "sbatch"), ("pbs", "qsub")) if shutil.which(program)), None)


def submit(scheduler: str, script: Path) -> str:
    """Returns the job's id."""
    command = ["sbatch", "--parsable"] if scheduler == "slurm" else ["qsub"]
    answer = _ask(*command, str(script.absolute()))
    # Slurm may add ";cluster", and a site's filter may print lines of its own.
    ids = [found[0] for line in answer.splitlines() if (found := JOB_ID.fullmatch(line.partition(";")[0].strip()))]
    if not ids:
        raise ClusterError(f"{command[0]} named no job. It said: {answer.strip()}")
    return ids[-1]


def states(scheduler: str, job: str | None = None) -> list[JobState]:
    """Of one job, or of all this user's that the scheduler remembers."""
    return _slurm_states(job) if scheduler == "slurm" else _pbs_states(job)


def cancel(scheduler: str, job: str) -> None:
    _ask("scancel" if scheduler == "slurm" else "qdel", job)


def _slurm_states(job: str | None) -> list[JobState]:
    which = f"--user={getpass.getuser()}" if job is None else f"--jobs={job}"
    try:
        lines = _ask("squeue", "--noheader", "--states=all", "--format=%i|%T|%M|%R|%j", which)
    except ClusterError as error:
        if job is None or "Invalid job id" not in str(error):
            raise
        try:  # the queue forgets a job five minutes after its end, and not every site keeps accounts
            lines = _ask("sacct", "-nXP", "--format=JobID,State,Elapsed,NodeList,JobName", which)
        except ClusterError:
            return []
    rows = [row for line in lines.splitlines() if len(row := line.split("|", 4)) == 5]
    return [JobState(number, name, state.lower(), time, note) for number, state, time, note, name in rows]


def _pbs_states(job: str | None) -> list[JobState]:
    answer = _ask("qstat", "-f", "-F", "json", *([] if job is None else ["-x", job]))
    try:
        jobs = json.loads(answer or "{}", strict=False).get("Jobs", {})
    except ValueError as error:
        raise ClusterError("The answer of qstat is not the JSON of OpenPBS or PBS Professional. Run qstat.") from error
    return [
        JobState(
            number,
            str(each.get("Job_Name", "")),
            _PBS_STATES.get(each.get("job_state"), each.get("job_state", "")),
            each.get("resources_used", {}).get("walltime", ""),
            each.get("comment", ""),
        )
        for number, each in jobs.items()
        if job is not None or each.get("Job_Owner", "").partition("@")[0] == getpass.getuser()
    ]


def _ask(*command: str) -> str:
    try:
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace", timeout=_PATIENCE
        )
    except FileNotFoundError:
        raise ClusterError(f"{command[0]} is not on this machine. Run this on the cluster's login node.") from None
    except subprocess.TimeoutExpired:
        raise ClusterError(f"{command[0]} did not answer within {_PATIENCE:.0f} s.") from None
    if done.returncode:
        raise ClusterError(f"{command[0]} failed: {(done.stderr or done.stdout).strip()}")
    return done.stdout
