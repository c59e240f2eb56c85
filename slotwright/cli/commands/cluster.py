"""`slotwright cluster`: batch jobs, and nodes started by hand."""

from dataclasses import asdict
from json import dumps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from slotwright.cli.options import Json
from slotwright.problem.errors import InputError, SolverError

if TYPE_CHECKING:
    from slotwright.distributed.ray.settings import Node

app = typer.Typer(help="Write and submit batch jobs, and start and stop nodes.", no_args_is_help=True)

Scheduler = Annotated[str | None, typer.Option(metavar="slurm|pbs", help="The default is the one installed, or slurm.")]
Head = Annotated[str, typer.Argument(metavar="HOST:PORT", help="The address that the head printed.")]
Cores = Annotated[int | None, typer.Option(metavar="N", min=0, help="Workers on this machine. Default: all cores.")]
Foreground = Annotated[bool, typer.Option("--foreground", help="Stay, and end the node on Ctrl-C or SIGTERM.")]

_JOIN_SECONDS = 180.0  # as the help of --wait-for says
_WITHOUT_RAY = "Run this on a Linux machine, or plan here on the local back end."


@app.command("script", help="Write a batch script for the command after --, to read or edit.")
@app.command("submit", help="Write a batch script for the command after --, and submit it.")
def script_or_submit(
    context: typer.Context,
    command: Annotated[list[str], typer.Argument(metavar="-- COMMAND...", help="As in: -- plan day.toml --out DIR")],
    scheduler: Scheduler = None,
    backend: Annotated[str, typer.Option(metavar="ray|mpi", help="What runs the workers.")] = "ray",
    nodes: Annotated[int, typer.Option(metavar="N", help="Machines.")] = 1,
    cores: Annotated[int, typer.Option(metavar="N", help="Cores of each node.")] = 4,
    time: Annotated[str, typer.Option(metavar="H:MM:SS", help="Or minutes, or D-H:MM:SS.")] = "1:00:00",
    memory: Annotated[int | None, typer.Option(metavar="GB", help="Memory of each node.")] = None,
    account: Annotated[str | None, typer.Option(metavar="NAME", help="The account to charge.")] = None,
    queue: Annotated[str | None, typer.Option(metavar="NAME", help="The queue, or partition.")] = None,
    name: Annotated[str | None, typer.Option("--name", metavar="NAME", help="Default: the problem's.")] = None,
    setup: Annotated[list[str] | None, typer.Option(metavar="LINE", help="Shell to run first. Repeatable.")] = None,
    interface: Annotated[str | None, typer.Option(metavar="NAME", help="The network for Ray, such as ib0.")] = None,
    launcher: Annotated[str | None, typer.Option(metavar="LINE", help="What starts MPI's ranks.")] = None,
    file: Annotated[Path | None, typer.Option("--file", metavar="FILE", help="Where the script goes.")] = None,
    json: Json = False,
) -> None:
    """Both `script` and `submit`, which take the same options. The context says which was typed."""
    from slotwright.api import running
    from slotwright.cli import submitting
    from slotwright.cli.terminal.printing import complain
    from slotwright.cluster import batch, schedulers

    job = submitting.job_for(
        context.find_root().command,
        command,
        time,
        name,
        scheduler=_scheduler(scheduler),
        backend=backend,
        nodes=nodes,
        cores=cores,
        memory=memory,
        account=account,
        queue=queue,
        setup=tuple(setup or ()),
        interface=interface,
        launcher=launcher,
    )
    if context.info_name == "script" and file is None:
        text = batch.script(job)
        print(dumps({"script": text}) if json else text.rstrip())
        return
    file = file or submitting.free_name(job)
    submitting.write(job, file)
    complain(f"Wrote {file}.")
    if context.info_name == "submit":
        with running.cluster_errors():
            job_id = schedulers.submit(job.scheduler, file)
        complain(f"Submitted. To follow it: slotwright cluster status {job_id}")
        print(dumps({"job": job_id, "file": str(file)}) if json else job_id)
    elif json:
        print(dumps({"file": str(file)}))


@app.command()
def status(
    job: Annotated[str | None, typer.Argument(metavar="[JOB]", help="Default: all of yours.")] = None,
    scheduler: Scheduler = None,
    json: Json = False,
) -> None:
    """Show the state of batch jobs."""
    _show("jobs", _states(scheduler, job), json, "You have no jobs.")


@app.command()
def cancel(job: Annotated[str, typer.Argument(metavar="JOB")], scheduler: Scheduler = None) -> None:
    """Cancel a batch job. Its checkpoint stays."""
    from slotwright.api import running
    from slotwright.cluster import schedulers

    _states(scheduler, job)  # scancel says nothing of a job that does not exist
    with running.cluster_errors():
        schedulers.cancel(_scheduler(scheduler), job)
    print(f"Cancelled job {job}.")


@app.command()
def head(
    host: Annotated[str | None, typer.Option(metavar="IP|INTERFACE", help="What others reach it by.")] = None,
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65535, help="0 takes a free one.")] = 6379,
    cores: Cores = None,
    foreground: Foreground = False,
) -> None:
    """Start a Ray cluster on this machine, and print its address."""
    from slotwright.api import running
    from slotwright.cluster import nodes

    running.check_ray(_WITHOUT_RAY)
    address = nodes.own_address(host)
    if address is None:
        known = ", ".join(f"{name} ({addresses[0]})" for name, addresses in nodes.interfaces().items())
        raise InputError(f'--host "{host}" is no address or interface of this machine. Choose from: {known}.')
    with running.cluster_errors():
        _start(nodes.head(address, port, running.node_cores(cores), not foreground))


@app.command()
def worker(address: Head, cores: Cores = None, foreground: Foreground = False) -> None:
    """Add this machine to a Ray cluster."""
    from slotwright.api import running
    from slotwright.cluster import nodes

    running.check_address(address)
    running.check_ray(_WITHOUT_RAY)
    with running.cluster_errors():
        _start(nodes.worker(address, running.node_cores(cores), not foreground))


@app.command("nodes")
def list_nodes(
    address: Annotated[
        str | None, typer.Argument(metavar="[HOST:PORT]", help="Default: yours on this machine.")
    ] = None,
    wait_for: Annotated[int, typer.Option(metavar="N", min=1, help="Wait up to 3 minutes for N nodes to join.")] = 1,
    json: Json = False,
) -> None:
    """List a Ray cluster's nodes, or those that you started on this machine."""
    from slotwright.api import running
    from slotwright.cluster import nodes
    from slotwright.distributed.ray.census import census

    if address is None:
        if wait_for > 1:
            raise InputError("--wait-for needs the cluster's address. Give HOST:PORT.")
        rows = [
            {"role": record.role, "address": record.address, "cores": record.cores, "pid": record.pid}
            for record in nodes.running()
        ]
        _show("nodes", rows, json, "You have no nodes on this machine.")
        return
    running.check_address(address)
    running.check_ray(_WITHOUT_RAY)
    with running.cluster_errors():
        joined = census(address, wait_for, _JOIN_SECONDS)
    _show("nodes", [asdict(node) for node in joined], json, "")
    if len(joined) < wait_for:
        raise SolverError(f"Only {len(joined)} of {wait_for} nodes joined within {_JOIN_SECONDS:.0f} s.")


@app.command()
def stop() -> None:
    """End the nodes that you started in the background on this machine, and no other process."""
    from slotwright.cluster import nodes

    records = nodes.running()
    for record in records:
        nodes.stop(record)
        print(f"Stopped the {record.role} of {record.address}.")
    if not records:
        print("No node of yours runs here.")


def _start(node: "Node") -> None:
    from slotwright.cluster import nodes

    if node.detached:
        _announce(node, nodes.start(node).address)
        return
    with nodes.in_foreground(node) as address:
        _announce(node, address)


def _announce(node: "Node", address: str) -> None:
    """The address alone goes to standard output, where a batch script reads it."""
    from slotwright.cli.terminal.printing import complain
    from slotwright.distributed.ray.settings import token_path

    print(address, flush=True)
    complain(f"The {'worker' if node.head else 'head'} on {node.host} is up. Cores: {node.cores}.")
    if not node.detached or node.head is not None:
        return
    if node.host.startswith("127."):
        complain("Only this machine can reach it. End it with `slotwright cluster stop`.")
    else:
        complain(
            f"On each other machine, put a copy of {token_path()} that only you can read, and run:\n"
            f"  slotwright cluster worker {address}\n"
            f"Then plan with --address {address}, and end each machine's node with `slotwright cluster stop`."
        )


def _scheduler(name: str | None) -> str:
    from slotwright.cluster import batch, schedulers

    if name is not None and name not in batch.SCHEDULERS:
        raise InputError(f'--scheduler is "{name}". Choose from: {", ".join(batch.SCHEDULERS)}.')
    return name or schedulers.installed() or "slurm"


def _states(scheduler: str | None, job: str | None) -> list[dict[str, Any]]:
    from slotwright.api import running
    from slotwright.cluster import schedulers

    if job is not None and not schedulers.JOB_ID.fullmatch(job):
        raise InputError(f'"{job}" is not the id of a job. Give the one that `slotwright cluster submit` printed.')
    with running.cluster_errors():
        found = schedulers.states(_scheduler(scheduler), job)
    if job is not None and not found:
        raise InputError(f"The scheduler knows no job {job}. `slotwright cluster status` lists yours.")
    return [asdict(state) for state in found]


def _show(key: str, rows: list[dict[str, Any]], json: bool, if_empty: str) -> None:
    from slotwright.cli.terminal.printing import table

    if json:
        print(dumps({key: rows}))
    elif rows:
        table(rows)
    else:
        print(if_empty)
