"""Two hosts and a cable: network namespaces that are joined only to each other, and vanish with their processes."""

import shutil
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pytest

from bls_koopman_ros.workflows.session import Session

TOOLS = {"unshare": "util-linux", "nsenter": "util-linux", "ip": "iproute2", "nft": "nftables"}


class Host(Session):
    """Starts its nodes in a network namespace of its own."""

    def __enter__(self):
        # cat keeps the namespace alive until its input closes, as it does even if the tests are killed.
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        self.keeper = subprocess.Popen(["unshare", "--net", "sh", "-c", "echo; exec cat"], text=True, **pipes)
        if not self.keeper.stdout.readline():
            pytest.skip(f"cannot make a network namespace: {self.keeper.communicate()[1].strip()}")
        self._inside = ["nsenter", f"--net=/proc/{self.keeper.pid}/ns/net"]
        # The two share a /dev/shm, through which Fast DDS would go round the cable.
        self.environment |= {"ROS_DOMAIN_ID": "0", "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}
        self.environment |= {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "ROS_LOCALHOST_ONLY": ""}
        return self

    def __exit__(self, *error):
        super().__exit__(*error)
        self.keeper.communicate()

    def command(self, node, parameters):
        if node.endswith(".py"):
            return [*self._inside, sys.executable, node, "--ros-args", "-r", f"__ns:={self.namespace}"]
        return [*self._inside, *super().command(node, parameters)]

    def run(self, tool, script):
        result = subprocess.run([*self._inside, *tool], input=script, text=True, capture_output=True, timeout=30)
        if result.returncode:
            pytest.skip(f"{tool[0]} cannot set up a network namespace: {result.stderr.strip()}")

    def lose(self, percent):
        """Drop this share of the packets that arrive by the cable."""
        chance = "" if percent == 100 else f"numgen random mod 100 < {percent}"
        chain = f'chain arriving {{ type filter hook input priority 0; iifname "tether" {chance} drop; }}'
        self.run(["nft", "-f", "-"], f"flush ruleset\ntable ip cable {{\n{chain}\n}}\n")


@contextmanager
def tethered():
    """Yield the vehicle's host and the topside one."""
    for tool, package in TOOLS.items():
        if not shutil.which(tool):
            pytest.skip(f"{tool} is missing: install {package}")
    with ExitStack() as stack:
        hosts = stack.enter_context(Host()), stack.enter_context(Host())
        hosts[0].run(["ip", "-batch", "-"], f"link add tether type veth peer name tether netns {hosts[1].keeper.pid}\n")
        for number, host in enumerate(hosts, 1):
            steps = f"address add 192.0.2.{number}/30 dev tether", "link set lo up", "link set tether up"
            host.run(["ip", "-batch", "-"], "\n".join([*steps, "route add 224.0.0.0/4 dev tether\n"]))
        yield hosts
