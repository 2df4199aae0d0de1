"""Several nodes, and SLURM, in network namespaces on this machine. They reach nothing outside."""

import os
import shutil
import subprocess
import time
from contextlib import ExitStack, contextmanager, nullcontext

import pytest

from .driver import MPI

ADDRESSES = ["192.0.2.1", "192.0.2.2"]  # reserved for documentation
ACCOUNTING = """
AccountingStorageType=accounting_storage/slurmdbd
AccountingStorageHost=127.0.0.1
AccountingStoragePass={folder}/munge
AccountingStorageEnforce=associations,qos
"""


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return result


def require(*programs):
    if missing := [
        name for name in ("unshare", "nsenter", "ip", *programs) if not shutil.which(name)
    ]:
        pytest.skip(f"they need {', '.join(missing)}")
    if os.geteuid() or subprocess.run(["unshare", "-nu", "true"]).returncode:
        pytest.skip("they need root, to make network namespaces")


@contextmanager
def daemon(*command, **keys):
    with subprocess.Popen(list(map(str, command)), **keys) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def two_nodes():
    """For each, the words that run a command there. Their names are node0 and node1."""
    with ExitStack() as stack:
        nodes = []
        for number in range(2):
            script = f"hostname node{number} && ip link set lo up && echo && exec sleep infinity"
            holder = daemon("unshare", "-nu", "sh", "-c", script, stdout=subprocess.PIPE)
            process = stack.enter_context(holder)
            assert process.stdout.readline()
            nodes.append(["nsenter", "-n", "-u", "-t", str(process.pid)])
        pair = f"ip link add cable type veth peer name cable netns {nodes[1][-1]}"
        subprocess.run([*nodes[0], *pair.split()], check=True)
        for node, address in zip(nodes, ADDRESSES, strict=True):
            script = f"ip address add {address}/24 dev cable && ip link set cable up"
            subprocess.run([*node, "sh", "-c", script], check=True)
        yield nodes


def write_script(path, text):
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return path


def mpi_between(nodes, folder):
    """Open MPI's settings for two ranks on each node, from the first."""
    (folder / "hosts").write_text("".join(f"{address} slots=2\n" for address in ADDRESSES))
    agent = write_script(folder / "agent", f'shift; exec {" ".join(nodes[1])} sh -c "$*"')
    settings = {
        "orte_default_hostfile": folder / "hosts",
        "plm_rsh_agent": agent,
        "btl": "self,vader,tcp",
        "pml": "ob1",
        "osc": "sm,pt2pt",
        "oob_tcp_if_include": "cable",
        "btl_tcp_if_include": "cable",
        "hwloc_base_binding_policy": "none",
    }
    return {f"OMPI_MCA_{name}": str(value) for name, value in settings.items()}


@contextmanager
def accounts(node, folder, keys):
    """SLURM's database, without which it knows no QOS. The defaults are `usual` and `normal`."""
    database = "--no-defaults", f"--datadir={folder}/database", "--innodb-log-file-size=8M"
    subprocess.run(["mariadb-install-db", *database], stdout=subprocess.DEVNULL, check=True, **keys)
    (folder / "slurmdbd.conf").write_text(f"""
DbdHost=node0
AuthInfo=socket={folder}/munge
PidFile={folder}/slurmdbd.pid
LogFile={folder}/slurmdbd.log
StorageType=accounting_storage/mysql
StorageUser=root
""")
    (folder / "slurmdbd.conf").chmod(0o600)
    keys = keys | {"env": keys["env"] | {"MYSQL_UNIX_PORT": f"{folder}/sql"}}

    def manage(words):
        command = [*node, "sacctmgr", "-i", *words.split()]
        return subprocess.run(command, stdout=subprocess.DEVNULL, **keys).returncode == 0

    with daemon(*node, "mariadbd", *database, "--user=root", "--skip-networking", **keys):
        wait_for((folder / "sql").exists)
        with daemon(*node, "slurmdbd", "-D", **keys):
            wait_for(lambda: time.sleep(1) or manage("add cluster test"))
            assert manage("add qos long")
            assert manage("add account usual,grant qos=normal,long defaultqos=normal")
            assert manage("add user root account=usual,grant")
            assert manage("modify user root set defaultaccount=usual")
            yield


@contextmanager
def slurm(node, folder, has_accounts=False):
    """A cluster with one node by default. Yields the environment in which its commands work."""
    (folder / "key").write_bytes(os.urandom(64))
    (folder / "key").chmod(0o600)
    (folder / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")
    (folder / "slurm.conf").write_text(f"""
ClusterName=test
SlurmctldHost=node0({ADDRESSES[0]})
SlurmUser=root
AuthInfo=socket={folder}/munge
StateSaveLocation={folder}
SlurmdSpoolDir={folder}/%n
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/%n.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/%n.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=2,batch_sched_delay=0
MailProg=/bin/true
ReturnToService=2
KillWait=10
PreemptType=preempt/partition_prio
PreemptMode=CANCEL
NodeName=node0 NodeAddr={ADDRESSES[0]} CPUs=8 RealMemory=8000 Features=quick
NodeName=node1 NodeAddr={ADDRESSES[0]} Port=6828 CPUs=8 RealMemory=8000 Features=quick
PartitionName=all Nodes=node0 Default=YES
PartitionName=both Nodes=node0,node1
PartitionName=urgent Nodes=node0 PriorityTier=10
{ACCOUNTING.format(folder=folder) * has_accounts}""")
    for name in ("bin", "node0", "node1"):
        (folder / name).mkdir()
    for name in ("sbatch", "squeue", "scancel", "sinfo", "scontrol"):
        write_script(folder / "bin" / name, f'exec {" ".join(node)} {shutil.which(name)} "$@"')
    changes = {"SLURM_CONF": f"{folder}/slurm.conf", "PATH": f"{folder}/bin:{os.environ['PATH']}"}
    environment = os.environ | MPI | changes
    keys = {"env": environment, "stderr": subprocess.DEVNULL}
    files = [f"--{name}-file={folder}/{name}" for name in ("key", "pid", "seed")]

    def says(*command):
        return subprocess.run(command, stdout=subprocess.PIPE, text=True, **keys).stdout

    with daemon(*node, "munged", "-Ff", f"--socket={folder}/munge", *files, **keys):
        wait_for((folder / "munge").exists)
        with (
            accounts(node, folder, keys) if has_accounts else nullcontext(),
            daemon(*node, "slurmctld", "-D", **keys),
            daemon(*node, "slurmd", "-D", "-N", "node0", **keys),
            daemon(*node, "slurmd", "-D", "-N", "node1", **keys),
        ):
            wait_for(lambda: time.sleep(1) or says("sinfo", "-ho", "%T").strip() == "idle")
            try:
                yield MPI | changes
            finally:
                says("scancel", "--user=root")
                wait_for(lambda: time.sleep(1) or not says("squeue", "-h"))
