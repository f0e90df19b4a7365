"""A simulated flight of the ROV, written as each autopilot's log would have it, for benchmarks and tests."""

import math
import struct
from collections.abc import Callable, Iterable, Iterator
from itertools import cycle, islice

from ..messages.fields import quaternion
from ..simulation.flight import Flight

Row = dict[str, float]  # time, the measured states, and the mixer's four axes, with heave positive down
Writer = Callable[[Iterable[Row], int], Iterator[bytes]]  # the number is of other messages in each step
EPOCH = 1_700_000_000


def rows_of(flight: Flight, steps: int | None = None, start: float = 30.0) -> Iterator[Row]:
    """Yield a flight's steps, over and over if more are asked for. Time is from the autopilot's boot."""
    columns = {name: values.tolist() for name, values in (flight.measured | flight.inputs).items()}
    for step, index in enumerate(islice(cycle(range(len(flight.times))), steps or len(flight.times))):
        yield {"time": start + step * flight.times[1], **{name: values[index] for name, values in columns.items()}}


def tlog(rows: Iterable[Row], others: int = 0, boot: float = EPOCH, system: int = 1) -> Iterator[bytes]:
    """MAVLink 2 from an autopilot in MANUAL, and a ground station's sticks."""
    from pymavlink.dialects.v20.ardupilotmega import MAVLink

    pilot, station = MAVLink(None, system, 1), MAVLink(None, 255, 190)
    other = pilot.vibration_encode(1, 0.1, 0.2, 0.3, 1, 2, 3).pack(pilot)
    for step, row in enumerate(rows):
        angles = (row[name] for name in ("roll", "pitch", "heading", "roll_rate", "pitch_rate", "yaw_rate"))
        sticks = 1000 * row["forward"], 1000 * row["lateral"], 500 - 500 * row["heave"], 1000 * row["yaw"]
        frames = [
            pilot.attitude_encode(round(row["time"] * 1e3), *angles).pack(pilot),
            pilot.vfr_hud_encode(0, 0, 0, 0, -row["depth"], -row["heave_rate"]).pack(pilot),
            station.manual_control_encode(system, *map(round, sticks), 0).pack(station),
        ]
        if not step % 10:
            frames.append(pilot.named_value_float_encode(round(row["time"] * 1e3), b"PilotGain", 1).pack(pilot))
            frames.append(pilot.heartbeat_encode(12, 3, 81 + 128 * int(row.get("armed", 1)), 19, 4).pack(pilot))
            frames.append(station.heartbeat_encode(6, 8, 192, 0, 4).pack(station))
        time = struct.pack(">Q", round((boot + row["time"]) * 1e6))
        yield b"".join(time + frame for frame in frames) + (time + other) * others


def dataflash(rows: Iterable[Row], others: int = 0) -> Iterator[bytes]:
    """ArduSub's messages, with those of their fields that matter here."""
    from pymavlink.DFReader import DFFormat

    layouts = {
        "FMT": ("BBnNZ", "Type,Length,Name,Format,Columns"),
        "ATT": ("QccC", "TimeUS,Roll,Pitch,Yaw"),
        "CTUN": ("Qffh", "TimeUS,ThO,Alt,CRt"),
        "RATE": ("Qffffff", "TimeUS,R,ROut,P,POut,Y,YOut"),
        "RCIN": ("QHH", "TimeUS,C5,C6"),
        "MODE": ("QB", "TimeUS,ModeNum"),
        "ARM": ("QB", "TimeUS,ArmState"),
        "BARO": ("QBf", "TimeUS,I,Alt"),
        "VIBE": ("Qffffff", "TimeUS,VibeX,VibeY,VibeZ,A,B,C"),
    }
    formats = {name: DFFormat(128 + index, name, 0, *layout) for index, (name, layout) in enumerate(layouts.items())}

    def record(name: str, *values: object) -> bytes:
        return bytes([0xA3, 0x95, formats[name].type]) + struct.pack(formats[name].msg_struct, *values)

    for name, layout in formats.items():
        yield record(
            "FMT",
            layout.type,
            3 + struct.calcsize(layout.msg_struct),
            *(text.encode() for text in (name, *layouts[name])),
        )
    armed, mode = 1, None  # a log begins on arming
    for row in rows:
        time, degrees = round(row["time"] * 1e6), {name: math.degrees(value) for name, value in row.items()}
        if mode != (mode := int(row.get("mode", 19))):
            yield record("MODE", time, mode)
        if armed != (armed := int(row.get("armed", 1))):
            yield record("ARM", time, armed)
        angles = degrees["roll"], degrees["pitch"], degrees["heading"] % 360
        yield record("ATT", time, *(round(100 * angle) for angle in angles))
        yield record("CTUN", time, 0.5 - row["heave"] / 2, -row["depth"], round(-100 * row["heave_rate"]))
        yield record("RATE", time, degrees["roll_rate"], 0, degrees["pitch_rate"], 0, degrees["yaw_rate"], row["yaw"])
        yield record("RCIN", time, *(round(1500 + 400 * row[name]) for name in ("forward", "lateral")))
        yield (
            record("BARO", time, 0, 0.0)
            + record("BARO", time, 1, -row["depth"])
            + record("VIBE", time, *range(6)) * others
        )


def ulog(rows: Iterable[Row], others: int = 0) -> Iterator[bytes]:
    """PX4's topics, with the four axes in the place of motors."""
    topics = {
        "vehicle_attitude": "float[4] q",
        "vehicle_local_position": "float z;float vz",
        "vehicle_angular_velocity": "float[3] xyz",
        "actuator_motors": "float[4] control",
        "sensor_accel": "float[6] values",
    }

    def record(kind: bytes, body: bytes) -> bytes:
        return struct.pack("<Hc", len(body), kind) + body

    yield b"ULog\x01\x12\x35\x01" + bytes(8) + record(b"B", bytes(40))
    yield from (record(b"F", f"{name}:uint64_t timestamp;{fields};".encode()) for name, fields in topics.items())
    yield from (record(b"A", struct.pack("<BH", 0, index) + name.encode()) for index, name in enumerate(topics))
    for step, row in enumerate(rows):
        *axis, w = quaternion(row["roll"], row["pitch"], row["heading"])
        names = ("depth", "heave_rate"), ("roll_rate", "pitch_rate", "yaw_rate"), ("forward", "lateral", "heave", "yaw")
        values = [[w, *axis], *([row[name] for name in group] for group in names), [0.0] * 6]
        *kept, other = (
            record(b"D", struct.pack(f"<HQ{len(part)}f", index, round(row["time"] * 1e6), *part))
            for index, part in enumerate(values)
        )
        yield b"".join(kept) + other * others + record(b"S", bytes.fromhex("2f731320250cbb12")) * (not step % 5)


WRITERS: dict[str, Writer] = {".tlog": tlog, ".bin": dataflash, ".ulg": ulog}
