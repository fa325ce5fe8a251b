"""Slurm and S3 servers on loopback, for as long as a test needs them."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

from support import unavailable

LOOPBACK = "127.0.0.1"
BIN = Path(sys.executable).parent


def until(condition, seconds=120):
    """The first true value of `condition()`. The limit only keeps a fault from hanging the run."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return value


def free_port():
    with socket.create_server((LOOPBACK, 0)) as server:
        return server.getsockname()[1]


def answers(port):
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


def program(name):
    found = shutil.which(name, path=os.pathsep.join([str(BIN), os.environ["PATH"], "/usr/sbin"]))
    return found or unavailable(f"{name} is not installed")


def output(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, timeout=180, **options).stdout


@contextmanager
def running(*command, **options):
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, **options}
    # A test run that a shell started in the background ignores Ctrl-C, and so would its children.
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(list(map(str, command)), text=True, **options) as process:
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(20)
            except subprocess.TimeoutExpired:
                process.kill()


@contextmanager
def slurm(folder):
    """A one-node Slurm, and the environment that leads to it."""
    munged, controller, node = map(program, ("munged", "slurmctld", "slurmd"))
    host = socket.gethostname().partition(".")[0]
    if os.geteuid() or not socket.gethostbyname(host).startswith("127."):
        unavailable("Slurm needs root, and a host name that resolves to loopback")
    key, munge = folder / "key", folder / "munge"
    key.write_bytes(os.urandom(128))
    key.chmod(0o600)
    settings = {
        "ClusterName": "vanhove",
        "SlurmctldHost": f"{host}({LOOPBACK})",
        "SlurmctldPort": free_port(),
        "SlurmdPort": free_port(),
        "CommunicationParameters": "NoInAddrAny,NoCtldInAddrAny",
        "AuthInfo": f"socket={munge}",
        "StateSaveLocation": folder,
        "SlurmdSpoolDir": folder,
        **{f"{name}PidFile": folder / f"{name}.pid" for name in ("Slurmctld", "Slurmd")},
        "ProctrackType": "proctrack/linuxproc",
        "SelectType": "select/cons_tres",
        "SelectTypeParameters": "CR_CPU",
        "SchedulerParameters": "batch_sched_delay=0,sched_interval=1",
        "SlurmdParameters": "config_overrides",
        "NodeName": f"{host} NodeAddr={LOOPBACK} CPUs=8 RealMemory=32000",
        "PartitionName": f"all Nodes={host} Default=YES",
    }
    config = folder / "slurm.conf"
    config.write_text("".join(f"{name}={value}\n" for name, value in settings.items()))
    env = {**os.environ, "SLURM_CONF": str(config), "PATH": f"{BIN}:{os.environ['PATH']}"}
    files = [f"--{name}-file={folder / name}" for name in ("key", "pid", "seed")]
    with ExitStack() as stack:
        # --force lets the socket lie in pytest's private folder.
        stack.enter_context(running(munged, "--foreground", "--force", f"--socket={munge}", *files))
        until(munge.exists, 20)
        for daemon in (controller, node):
            stack.enter_context(running(daemon, "-D", env=env))
            until(lambda: answers(settings["SlurmctldPort"]), 20)
        until(lambda: output("sinfo", "-ho", "%t", env=env).strip() == "idle", 30)
        try:
            yield env
        finally:
            output("scancel", "--partition=all", env=env)
            until(lambda: not output("squeue", "-h", env=env), 60)


@contextmanager
def s3():
    """A moto server, and the variables that lead to it and to nothing else."""
    port = free_port()
    with running(program("moto_server"), "-H", LOOPBACK, "-p", port):
        until(lambda: answers(port))
        yield {
            "AWS_ACCESS_KEY_ID": "dummy-key",
            "AWS_SECRET_ACCESS_KEY": "dummy-secret",
            "AWS_ENDPOINT_URL": f"http://{LOOPBACK}:{port}",
            "AWS_EC2_METADATA_DISABLED": "true",
        }
