"""Debian's Slurm, as two nodes on the loopback of one namespace."""

import contextlib
import os

from support.machines import Machine, eventually, needs

_CONFIGURATION = """\
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket={folder}/munge
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool-%n
SlurmctldPidFile={folder}/controller.pid
SlurmdPidFile={folder}/%n.pid
SlurmctldLogFile={folder}/controller.log
SlurmdLogFile={folder}/%n.log
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
NodeName=one NodeHostname=localhost NodeAddr=127.0.0.1 Port=17001 CPUs=4
NodeName=two NodeHostname=localhost NodeAddr=127.0.0.1 Port=17002 CPUs=4
PartitionName=short Nodes=one,two Default=YES State=UP
"""


@contextlib.contextmanager
def slurm(system, work):
    """A machine whose commands run in `work`. The daemons' files go in `system`."""
    needs("munged", "slurmctld", "slurmd", "sbatch", namespaces=True)
    with Machine(work) as machine:
        (system / "slurm.conf").write_text(_CONFIGURATION.format(folder=system))
        (system / "state").mkdir()
        (system / "key").touch(0o600)
        (system / "key").write_bytes(os.urandom(128))
        machine.environment["SLURM_CONF"] = str(system / "slurm.conf")  # without it, Slurm asks a name server
        machine.run("ip", "address", "add", "127.0.0.2/8", "dev", "lo")  # or looking up localhost fails
        files = {"socket": "munge", "key-file": "key", "pid-file": "munge.pid", "seed-file": "seed", "log-file": "log"}
        machine.run("munged", "--force", *(f"--{flag}={system / name}" for flag, name in files.items()))
        machine.run("slurmctld")
        for node in ("one", "two"):
            machine.run("slurmd", "-N", node)
        eventually(lambda: _idle_nodes(machine) == 2)
        yield machine


def _idle_nodes(machine):
    return machine.start("sinfo", "--noheader", "--Node", "--format=%t").communicate()[0].split().count("idle")
