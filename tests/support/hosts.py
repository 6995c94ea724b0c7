"""Several hosts on this machine: network namespaces on a bridge that leads nowhere else."""

import os
import shutil
import subprocess
import sys
from contextlib import ExitStack

import pytest
from distributed import Security

from tests.support.stores import wait_until

PACKAGES = "iproute2 vde-switch vde-wirefilter"
# Each host has its own name, and sees its own folder in place of the folder of all hosts.
_ISOLATE = 'hostname "$1" && mount --bind "$0/$1" "$0" && cd "$0" && shift && exec "$@"'


class Network(ExitStack):
    """Removes its namespaces at the end, and with them their links."""

    def __init__(self, folder, processes):
        super().__init__()
        if os.geteuid() != 0 or not all(map(shutil.which, ["ip", "vde_switch", "wirefilter"])):
            pytest.fail(f"This needs root, and Debian's packages {PACKAGES}.", pytrace=False)
        self.folder, self._processes, self.addresses = folder, processes, {}
        made = Security.temporary()
        self._key = made.tls_client_key + made.tls_client_cert

    def __enter__(self):
        self._add_namespace("hub")
        self._ip("hub", "link add bridge0 up type bridge")
        return self

    def add(self, host):
        """Returns the host's folder."""
        self.addresses[host] = f"10.77.0.{len(self.addresses) + 1}"
        self._add_namespace(host)
        self._ip("hub", f"link add {host} type veth peer eth0 netns {self._namespace(host)}")
        self._ip("hub", f"link set {host} master bridge0 up")
        self._ip(host, f"address add {self.addresses[host]}/24 dev eth0")
        self._ip(host, "link set eth0 up")
        self._ip(host, "link set lo up")
        (self.folder / host).mkdir(parents=True)
        (self.folder / host / "key.pem").write_text(self._key)
        return self.folder / host

    def start(self, host, *arguments):
        """Runs a module of this Python on a host, with Dask configured to demand TLS."""
        key = str(self.folder / "key.pem")
        roles = ["CLIENT", "SCHEDULER", "WORKER"]
        names = ["CA_FILE", *(f"{role}__{part}" for role in roles for part in ("CERT", "KEY"))]
        variables = {f"DASK_DISTRIBUTED__COMM__TLS__{name}": key for name in names} | {
            "DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION": "True",
            "DASK_DISTRIBUTED__COMM__TIMEOUTS__TCP": "180s",  # longer than a link stays cut
        }
        for name in ("HOME", "TMPDIR", "XDG_CACHE_HOME", "DASK_TEMPORARY_DIRECTORY", "HOST_FOLDER"):
            variables[name] = str(self.folder)
        isolated = ["unshare", "--uts", "--mount", "sh", "-c", _ISOLATE, self.folder, host]
        return self._start_in(host, *isolated, sys.executable, "-m", *arguments, **variables)

    def set_link(self, host, state):
        self._ip("hub", f"link set {host} {state}")

    def slow_down(self, host, milliseconds):
        """Leads the host's link through a program that delays each packet, in both directions."""
        self._ip("hub", "link add bridge1 up type bridge")
        for tap, bridge in (("near", "bridge1"), ("far", "bridge0")):
            self._ip("hub", f"tuntap add {tap} mode tap")
            self._ip("hub", f"link set {tap} master {bridge} up")
        self._ip("hub", f"link set {host} master bridge1")
        switch = self._processes.home / "switch"
        # Both end when their standard input does.
        hub = ["vde_switch", "--hub", "--tap", "near", "--sock", switch]
        self._start_in("hub", *hub, stdin=subprocess.PIPE)
        wait_until((switch / "ctl").exists)
        wire = ["wirefilter", "-v", f"{switch}:tap://far", "-d", milliseconds]
        self._start_in("hub", *wire, stdin=subprocess.PIPE)

    def _start_in(self, host, *command, **keywords):
        prefix = ["ip", "netns", "exec", self._namespace(host)]
        return self._processes.start(*prefix, *command, **keywords)

    def _add_namespace(self, host):
        subprocess.run(["ip", "netns", "add", self._namespace(host)], check=True)
        self.callback(subprocess.run, ["ip", "netns", "delete", self._namespace(host)], check=True)

    def _ip(self, host, command):
        subprocess.run(["ip", "-n", self._namespace(host), *command.split()], check=True)

    def _namespace(self, host):
        return f"ruinlab-{os.getpid()}-{host}"
