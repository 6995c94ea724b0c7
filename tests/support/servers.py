"""Dask's own commands as real processes on loopback, and studies to keep them busy."""

import contextlib
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

import psutil

import ruinlab
from tests.support.programs import program
from tests.support.stores import assert_same_bits, start, study, wait_until, written

ON_LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]


class Processes(contextlib.ExitStack):
    """Starts processes, each in an empty folder below `home`, and kills them at the end."""

    def __init__(self, home):
        super().__init__()
        self.home = home

    def start(self, *command, stdin=None, **variables):
        folder = self.home / str(len(list(self.home.glob("*.log"))))
        folder.mkdir()
        with folder.with_suffix(".log").open("w") as log:
            process = psutil.Popen(
                list(map(str, command)),
                cwd=folder,
                env=os.environ | {"DASK_TEMPORARY_DIRECTORY": str(self.home)} | variables,
                stdin=stdin,
                stdout=log,
                stderr=log,
            )
        process.log = Path(log.name)
        self.callback(end, process)
        return process

    def scheduler(self, *arguments):
        file = self.home / "scheduler.json"
        command = ["scheduler", *ON_LOOPBACK, "--port", 0, "--scheduler-file", file, *arguments]
        process = self.start(sys.executable, "-m", "dask", *command)
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        return process, json.loads(file.read_text())["address"]

    def worker(self, address, *arguments, python=(sys.executable,), **variables):
        command = ["worker", address, *ON_LOOPBACK, "--nthreads", 1, "--no-nanny", *arguments]
        return self.start(*python, "-m", "dask", *command, **variables)

    def sshd(self):
        """Starts an sshd on loopback with keys of its own, and returns asyncssh's options."""
        sshd = program("sshd", "/usr/sbin/sshd")
        host, user, known = (self.home / name for name in ("host", "user", "known_hosts"))
        for key in (host, user):
            subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", key], check=True)
        with reserved_port() as holder:
            port = holder.getsockname()[1]
        known.write_text(f"[127.0.0.1]:{port} {host.with_suffix('.pub').read_text()}")
        if os.geteuid() == 0:  # sshd needs this folder, which its service would make
            Path("/run/sshd").mkdir(mode=0o755, exist_ok=True)
        settings = {
            "ListenAddress": f"127.0.0.1:{port}",
            "HostKey": host,
            "AuthorizedKeysFile": user.with_suffix(".pub"),
            "AuthenticationMethods": "publickey",
            "StrictModes": "no",  # which refuses keys below /tmp
            "PidFile": "none",
        }
        flags = [f"-o{name}={value}" for name, value in settings.items()]
        daemon = self.start(sshd, "-D", "-e", "-f", os.devnull, *flags)
        wait_until(daemon.net_connections)
        private = {"config": None, "agent_path": None}
        return {"port": port, "known_hosts": str(known), "client_keys": [str(user)], **private}

    def driver(self, *arguments):
        """A run in its own process group, which hears Ctrl-C even below a background shell."""
        previous = signal.signal(signal.SIGINT, signal.default_int_handler)
        process = start("run", *arguments, start_new_session=True)
        signal.signal(signal.SIGINT, previous)
        self.callback(end, process)
        return process


def end(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        process.kill()
    process.communicate()


def end_descendants(process):
    for each in process.children(recursive=True):
        with contextlib.suppress(psutil.NoSuchProcess):
            each.kill()


def finished(driver, status=0):
    """The run's standard error, which must hold no traceback."""
    _, stderr = driver.communicate(timeout=180)
    assert (driver.returncode, "Traceback" in stderr) == (status, False), stderr
    return stderr


def reserved_port():
    """A socket that holds a loopback port, on which connections are refused."""
    holder = socket.socket()
    holder.bind(("127.0.0.1", 0))
    return holder


def listening_hosts(process):
    hosts = set()
    for each in (process, *process.children(recursive=True)):
        with contextlib.suppress(psutil.NoSuchProcess):
            hosts |= {c.laddr.ip for c in each.net_connections() if c.status == psutil.CONN_LISTEN}
    return hosts


def paced_study(**parameters):
    use = f"{Path(__file__).with_name('paced.py')}:paced"
    entry = {"use": use, "with": {"folder": str(Path.cwd()), **parameters}}
    return written(study({"paced": entry}, replications=5000))


def callers():
    """The living processes that have made a call of the paced study."""
    found = []
    for file in Path().glob("*.caller"):
        with contextlib.suppress(psutil.NoSuchProcess):
            process = psutil.Process(int(file.stem))
            found += [process] * (process.status() != psutil.STATUS_ZOMBIE)
    return found


def worker_of(child):
    return child.parent().parent()  # the keeper stands between them


def blind_to(folder):
    """A command's prefix that hides a folder, or nothing where that is not allowed."""
    script = 'mount -t tmpfs -o ro none "$0" && exec "$@"'
    prefix = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, folder]
    allowed = shutil.which("unshare") and not subprocess.run([*prefix, "true"]).returncode
    return prefix if allowed else []


def without_linux(folder):
    """Variables under which Python finds neither `prctl` nor `mallopt`, as on macOS."""
    folder.mkdir()
    (folder / "sitecustomize.py").write_text(
        "import ctypes\n"
        "def find(library, name, find=ctypes.CDLL.__getattr__):\n"
        "    if name in ('prctl', 'mallopt'):\n"
        "        raise AttributeError(name)\n"
        "    return find(library, name)\n"
        "ctypes.CDLL.__getattr__ = find\n"
    )
    return {"PYTHONPATH": str(folder)}


def hurry():
    Path("hurry").touch()


def assert_undisturbed(file="study.yaml", store="study.zarr"):
    """No call failed, and every bit is that of a run in this process."""
    hurry()
    results = ruinlab.load(store)
    assert all((results[label].status == 1).all() for label in results)
    assert_same_bits(results, ruinlab.run(file, "undisturbed.zarr"))
