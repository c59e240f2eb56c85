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
_ANSWER_SECONDS = 60.0  # for a scheduler to answer
_SLURM_COLUMNS = 5  # the job's name is the last, since it may hold the separator
_PBS_STATES = {"Q": "pending", "H": "held", "W": "pending", "R": "running", "E": "completing", "F": "finished"}


@dataclass(frozen=True)
class JobState:
    """A row of `cluster status`.

    Attributes:
        id: The scheduler's.
        name: The job's.
        state: In Slurm's words, such as "pending" or "running".
        time: Used so far.
        note: Its nodes, or why it waits.
    """

    id: str
    name: str
    state: str
    time: str
    note: str


def installed() -> str | None:
    """The scheduler of this machine, if any. Slurm comes first, since it may bring a `qsub` too."""
    if shutil.which("sbatch"):
        return "slurm"
    if shutil.which("qsub"):
        return "pbs"
    return None


def submit(scheduler: str, script: Path) -> str:
    """Queue a script. Returns the job's id."""
    command = ["sbatch", "--parsable"] if scheduler == "slurm" else ["qsub"]
    answer = _ask(*command, str(script.absolute()))
    for line in reversed(answer.splitlines()):  # a site's filter may print lines of its own
        job = line.partition(";")[0].strip()  # Slurm may add ";cluster"
        if JOB_ID.fullmatch(job):
            return job
    raise ClusterError(f"{command[0]} named no job. It said: {answer.strip()}")


def states(scheduler: str, job: str | None = None) -> list[JobState]:
    """The state of one job, or of all this user's that the scheduler remembers."""
    return _slurm_states(job) if scheduler == "slurm" else _pbs_states(job)


def cancel(scheduler: str, job: str) -> None:
    """Take a job out of the queue, or end it."""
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
    found = []
    for line in lines.splitlines():
        cells = line.split("|", _SLURM_COLUMNS - 1)
        if len(cells) == _SLURM_COLUMNS:
            number, state, time, note, name = cells
            found.append(JobState(number, name, state.lower(), time, note))
    return found


def _pbs_states(job: str | None) -> list[JobState]:
    which = [] if job is None else ["-x", job]
    answer = _ask("qstat", "-f", "-F", "json", *which)
    try:
        jobs = json.loads(answer or "{}", strict=False).get("Jobs", {})
    except ValueError as error:
        raise ClusterError("The answer of qstat is not the JSON of OpenPBS or PBS Professional. Run qstat.") from error
    found = []
    for number, details in jobs.items():
        owner = details.get("Job_Owner", "").partition("@")[0]
        if job is None and owner != getpass.getuser():
            continue
        name = str(details.get("Job_Name", ""))
        letter = details.get("job_state", "")
        time = details.get("resources_used", {}).get("walltime", "")
        found.append(JobState(number, name, _PBS_STATES.get(letter, letter), time, details.get("comment", "")))
    return found


def _ask(*command: str) -> str:
    """What one of the scheduler's commands prints."""
    try:
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace", timeout=_ANSWER_SECONDS
        )
    except FileNotFoundError:
        raise ClusterError(f"{command[0]} is not on this machine. Run this on the cluster's login node.") from None
    except subprocess.TimeoutExpired:
        raise ClusterError(f"{command[0]} did not answer within {_ANSWER_SECONDS:.0f} s.") from None
    if done.returncode:
        raise ClusterError(f"{command[0]} failed: {(done.stderr or done.stdout).strip()}")
    return done.stdout
