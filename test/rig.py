"""The driver and the stand-in on a real loopback socket, stepped by the stand-in's clock."""

import socket

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from bls_koopman_ros.ardupilot.driver import Driver
from bls_koopman_ros.ardupilot.link import Codec, Link
from bls_koopman_ros.ardupilot.transports import open_transport
from bls_koopman_ros.simulation.stand_in import TICK, BoatStandIn, StandIn
from bls_koopman_ros.vehicle import Vehicle

MANUAL, ALT_HOLD, SURFACE = 19, 2, 9


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def joystick(**sticks):
    return mavlink.MAVLink_manual_control_message(1, sticks.get("x", 0), 0, 500, 0, 0)


class Craft:
    """The vehicle's end. `heard` has all that came, and `cut` breaks the link both ways, or only "down".

    While `station` is set, a ground station on another link sends its heartbeat, which is forwarded.
    """

    def __init__(self, url, key=None, boat=False):
        self.sub, self.transport, self.codec = (BoatStandIn if boat else StandIn)(), open_transport(url), Codec(key)
        self.forwarded = []  # the station's, to be sent at the next tick
        self.heard, self.cut, self.peer, self.outbox, self.station, self.dropped = [], False, None, [], True, set()

    def send(self, message, system=None, component=1):
        if not self.cut and message.get_type() not in self.dropped:
            self.transport.write(self.codec.encode(message, system or self.sub.system, component), self.peer)

    def tick(self):
        for data, peer in self.transport.read():
            self.peer = peer
            for message in [] if self.cut is True else self.codec.decode(data, self.transport.datagrams):
                self.heard.append(message)
                self.outbox += self.sub.take(message)
        if self.station and self.sub.simulator.ticks % 100 == 50:
            self.sub.station_seen = self.sub.time
            self.forwarded.append(mavlink.MAVLink_heartbeat_message(mavlink.MAV_TYPE_GCS, 8, 0, 0, 0, 3))
        while self.forwarded:
            self.send(self.forwarded.pop(0), 255, 190)
        self.sub.advance()
        while self.outbox:
            self.send(self.outbox.pop(0))
        for message in self.sub.streams():
            self.send(message)

    def of_type(self, kind):
        return [message for message in self.heard if message.get_type() == kind]

    def writes(self):
        return [message for message in self.of_type("RC_CHANNELS_OVERRIDE") if message.chan3_raw != 65535]


class Rig:
    """While `inputs` is set, it is commanded at each state, as a controller would."""

    def __init__(self, schemes=("udpin", "udpout"), key=None, craft_key=None, content=None, **options):
        self.address, self.states, self.applied, self.news = f"127.0.0.1:{free_port()}", [], [], []
        vehicle, link = (
            Vehicle.parse(content or {"autopilot": "ardusub"}),
            Link(open_transport(f"{schemes[0]}:{self.address}"), key),
        )
        self.driver = Driver(link, vehicle, **options)
        self.craft = Craft(f"{schemes[1]}:{self.address}", craft_key, vehicle.autopilot == "ardurover")
        self.sub, self.inputs, self.now = self.craft.sub, {"heave": 0.25, "yaw": -0.1}, 0.0
        self.driver.on_state, self.driver.on_news = self._on_state, lambda text, warns: self.news.append(text)
        self.driver.on_applied = lambda time, inputs: self.applied.append(inputs)

    def run(self, seconds, meanwhile=None):
        for _ in range(round(seconds / TICK)):
            self.now += TICK
            if meanwhile:
                meanwhile()
            self.craft.tick()
            self.driver.poll(self.now)
        return self

    def engage(self):
        self.run(5).sub.set_mode(MANUAL)
        assert self.run(1.5).driver.engaged
        return self

    def close(self):
        self.driver.link.transport.close()
        self.craft.transport.close()

    def _on_state(self, state):
        self.states.append(state)
        if self.inputs:
            self.driver.command(self.inputs, self.now)
