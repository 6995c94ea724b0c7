"""A private Slurm of one node, on loopback."""

import getpass
import shutil
import socket
import subprocess
from contextlib import contextmanager

import pytest

from tests.support.servers import Processes, reserved_port
from tests.support.stores import wait_until

PACKAGES = "munge slurmctld slurmd slurm-client"
CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket={home}/munge.socket
SlurmUser=root
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
SlurmdParameters=config_overrides
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
NodeName={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=8000
PartitionName=normal Nodes={host} Default=YES State=UP
"""


def ask(*command):
    return subprocess.run(command, capture_output=True, text=True).stdout.split()


def jobs(states="PENDING,RUNNING,COMPLETING"):
    return ask("squeue", "--noheader", "--format=%i", f"--states={states}")


@contextmanager
def running_slurm(home):
    """Yields the daemons. Slurm's commands reach them, and no other Slurm, through SLURM_CONF."""
    if not all(map(shutil.which, ["munged", "slurmctld", "slurmd", "sbatch"])):
        pytest.fail(f"These tests need Debian's packages {PACKAGES}.", pytrace=False)
    if getpass.getuser() != "root":
        pytest.fail("slurmd starts jobs only as root.", pytrace=False)
    host = socket.gethostname().partition(".")[0]
    if not socket.gethostbyname(host).startswith("127."):
        pytest.fail(f"Slurm listens on the address of {host}: make it loopback.", pytrace=False)
    with reserved_port() as one, reserved_port() as other:
        ports = [each.getsockname()[1] for each in (one, other)]
    (home / "slurm.conf").write_text(CONFIGURATION.format(host=host, ports=ports, home=home))
    subprocess.run(["mungekey", "--create", f"--keyfile={home}/munge.key"], check=True)
    files = [f"--{kind}-file={home}/munge.{kind}" for kind in ("key", "pid", "seed", "log")]
    with pytest.MonkeyPatch.context() as patch, Processes(home) as processes:
        patch.setenv("SLURM_CONF", str(home / "slurm.conf"))
        daemons = [processes.start("munged", "-F", f"--socket={home}/munge.socket", *files)]
        wait_until((home / "munge.socket").exists)
        daemons += [processes.start("slurmctld", "-D", "-c"), processes.start("slurmd", "-D")]
        processes.callback(daemons[1].wait, 60)
        processes.callback(daemons[1].terminate)  # a kill would orphan its slurmscriptd
        wait_until(lambda: ask("sinfo", "--noheader", "--format=%t") == ["idle"])
        yield daemons
