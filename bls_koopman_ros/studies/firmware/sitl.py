"""ArduPilot's simulator as a child process, with a ground station, in a network namespace that has only loopback."""

import ctypes
import os
import select
import signal
import socket
import struct
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from ...ardupilot.firmware import ARMED, FIRMWARES
from ...ardupilot.link import Link, Message
from ...ardupilot.telemetry import command
from ...ardupilot.transports import open_transport
from ...errors import InputError
from ...vehicle.autopilots import ARDUROVER
from ...workflows.session import end_with_parent
from .crafts import Frame
from .physics import Physics

STATION, DRIVER = "tcp:127.0.0.1:5760", "tcp:127.0.0.1:5762"
HOME = 33.81, -118.39  # degrees north and east
PATIENCE = 60.0  # s of wall time for the simulator's next message
_NEW_NETWORK, _NEW_USER, _SET_FLAGS, _UP = 0x40000000, 0x10000000, 0x8914, 0x41


def require_build(tree: Path | None, frames: list[Frame]) -> Path:
    """Return a source tree that has the frames' simulators."""
    if not tree:
        raise InputError("this needs ArduPilot's simulator. Name a built source tree with --ardupilot, or $ARDUPILOT.")
    for program in (frame.program(tree) for frame in frames if not frame.program(tree).is_file()):
        raise InputError(
            f"{program}: there is no such file. Build it for the board 'sitl', as ArduPilot's manual says."
        )
    return tree.resolve()


def isolate() -> None:
    """Move this process into a new network namespace. The simulator listens on every interface that it can see."""
    if sys.platform != "linux":
        raise InputError("ArduPilot's simulator is run in a network namespace, which needs Linux.")
    import fcntl

    unshare = ctypes.CDLL(None, use_errno=True).unshare
    if unshare(_NEW_NETWORK) and unshare(_NEW_USER | _NEW_NETWORK):
        reason = os.strerror(ctypes.get_errno())
        raise InputError(f"cannot make a network namespace for the simulator: {reason}. Allow user namespaces.")
    with socket.socket() as handle:
        fcntl.ioctl(handle, _SET_FLAGS, struct.pack("16sH22x", b"lo", _UP))


class Sitl:
    """Use it in a `with`, after `isolate`. `latest` has each type's last message, and `texts` all that it said."""

    def __init__(
        self,
        tree: Path,
        frame: Frame,
        speed: float,
        parameters: Mapping[str, float],
        lock_step: bool = True,
        seed: int = 0,
    ) -> None:
        if [name for _, name in socket.if_nameindex()] != ["lo"]:
            raise RuntimeError("the simulator runs only in a network namespace with nothing but loopback")
        self.frame, self.firmware, self._folder = frame, FIRMWARES[frame.autopilot], TemporaryDirectory()
        own = Path(self._folder.name, "own.parm")
        parameters = {"WP_PIVOT_ANGLE": 0, **frame.parameters, **parameters}
        own.write_text("".join(f"{name} {value}\n" for name, value in parameters.items()))
        self.physics = Physics(frame, seed) if frame.hull else None
        defaults = [
            *(str(tree / "Tools/autotest/default_params" / f"{name}.parm") for name in frame.defaults),
            str(own),
        ]
        model = "JSON:127.0.0.1" if self.physics else frame.name
        arguments = ["--model", model, "--speedup", f"{speed:g}", "--defaults", ",".join(defaults)]
        self._process = subprocess.Popen(
            [frame.program(tree), "--wipe", *arguments, "--home", "{},{},0,0".format(*HOME)],
            cwd=self._folder.name,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            preexec_fn=end_with_parent(signal.Signals["SIGKILL"]),  # it may be paused
        )
        if self.physics:  # the firmware waits for it, and so for this process
            self.physics.real_time = not lock_step
        elif sys.platform == "linux" and lock_step:
            # On one core, and at the least priority, it gets no time while this process has work to do.
            cores = sorted(os.sched_getaffinity(0))
            for process in (0, self._process.pid):
                os.sched_setaffinity(process, [cores[os.getpid() % len(cores)]])
            os.sched_setscheduler(self._process.pid, os.SCHED_IDLE, os.sched_param(0))
        self.link, self.time = Link(open_transport(STATION)), 0.0
        self.latest: dict[str, Message] = {}
        self.texts: list[str] = []
        self.greets, self._greeted = True, -1.0  # whether the station sends its heartbeat, and when it last did

    def __enter__(self) -> "Sitl":
        return self

    def __exit__(self, *error: object) -> None:
        self._process.kill()
        self._process.wait()
        self.link.transport.close()
        self._folder.cleanup()
        if self.physics:
            self.physics.socket.close()

    @property
    def log(self) -> Path:
        """The newest DataFlash log."""
        return max(Path(self._folder.name, "logs").glob("*.BIN"))

    @property
    def armed(self) -> bool:
        return "HEARTBEAT" in self.latest and bool(self.latest["HEARTBEAT"].base_mode & ARMED)

    @property
    def depth(self) -> float:
        return -self.latest["GLOBAL_POSITION_INT"].relative_alt / 1e3

    @property
    def mode(self) -> str:
        return self.firmware.mode_name(self.latest["HEARTBEAT"].custom_mode)

    def pause(self, paused: bool) -> None:
        if sys.platform == "linux" and not self.physics:
            self._process.send_signal(signal.SIGSTOP if paused else signal.SIGCONT)

    def send(self, message: Message) -> None:
        self.link.transport.write(self.link.codec.encode(message, 255, mavlink.MAV_COMP_ID_MISSIONPLANNER), None)

    def order(self, number: int, *values: float) -> None:
        self.send(command(1, number, *values))

    def set_mode(self, name: str) -> None:
        if self.physics:
            self.physics.launched |= self.armed
        self.order(
            mavlink.MAV_CMD_DO_SET_MODE, 1, next(key for key, mode in self.firmware.modes.items() if mode == name)
        )

    def move_sticks(self, sticks: Mapping[str, float]) -> None:
        """Send what a joystick would."""
        x, y, z, r = (round(1000 * sticks.get(name, 0)) for name in ("forward", "lateral", "heave", "yaw"))
        if self.frame.autopilot == ARDUROVER:
            y, z = (round(1000 * sticks.get(name, 0)) for name in ("steering", "throttle"))
        self.send(
            mavlink.MAVLink_manual_control_message(
                1, x, y, z if self.frame.autopilot == ARDUROVER else 500 + z // 2, r, 0
            )
        )

    def poll(self) -> bool:
        """Take what has come, and say whether time has moved on."""
        before = self.time
        for message in self.link.receive(self.time):
            if message.get_type() == "STATUSTEXT":
                self.texts.append(message.text)
            elif self.link.is_vehicles(message):
                self.latest[message.get_type()] = message
                self.time = message.time_boot_ms / 1e3 if message.get_type() == "ATTITUDE" else self.time
        if self.greets and self.time >= self._greeted + 1:
            self._greeted = self.time
            self.send(
                mavlink.MAVLink_heartbeat_message(mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, 0, 3)
            )
        return self.time > before

    def wait(self, done: Callable[[], object], *links: Link) -> None:
        """Call `done` whenever something comes on the station's link or on others, until it holds."""
        deadline = time.monotonic() + PATIENCE
        while not done():
            if self._process.poll() is not None or time.monotonic() > deadline:
                raise InputError(f"ArduPilot's simulator has stopped, or does not answer. It said: {self.texts[-3:]}")
            sources: list = [link.transport for link in (self.link, *links) if link.transport.fileno() >= 0]
            pulses = [self.physics.socket] if self.physics else []
            for _ in range(400):  # until a message comes
                if select.select(sources + pulses, [], [], 0.02)[0] != pulses or not self.physics:
                    break
                self.physics.serve()

    def tick(self) -> None:
        """Wait for the next tenth of a second."""
        self.wait(self.poll)

    def arm(self) -> None:
        """Wait for the navigation filter, and arm in MANUAL."""
        self.wait(lambda: self.poll() or self.link.system)
        self.order(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, mavlink.MAVLINK_MSG_ID_ATTITUDE, 1e5)
        while not self.armed:
            if self.time > 200:
                raise InputError(f"ArduPilot's simulator does not arm. It said: {self.texts[-3:]}")
            for name in ("LOCAL_POSITION_NED", "GLOBAL_POSITION_INT", "HEARTBEAT"):
                self.order(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, getattr(mavlink, f"MAVLINK_MSG_ID_{name}"), 1e5)
            if self.time > 45 and ("LOCAL_POSITION_NED" in self.latest or not self.frame.has_fix):
                self.set_mode("MANUAL")
                self.order(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1)
            for _ in range(10):
                self.move_sticks({})
                self.tick()
