"""One topic's command message: its constants written once, and its inputs each period."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from ..errors import InputError
from ..vehicle import Input, Vehicle, by_topic, place
from .fields import parse, set_time, split_path, stamp_ns
from .slots import EVERY, Slot, locate


class CommandMessage:
    """Fills in `message`, a blank one of rclpy's. A vehicle file that does not suit its type raises InputError."""

    def __init__(self, vehicle: Vehicle, topic: str, message: Any) -> None:
        self.message, self._source = message, vehicle.source
        self._inputs = by_topic(vehicle.controlled)[topic]
        self._owners: dict[object, str] = {}  # what writes each slot that is taken
        self._stamped = hasattr(message, "header") and stamp_ns(message) is not None
        if self._stamped:
            for part in ("sec", "nanosec"):
                self._take(locate(message.header.stamp, [(part, None)])[0], "the node")
        self._slots = self._place_inputs(self._inputs)
        self._write_constants(topic, vehicle.constants_on(topic))

    def write(self, inputs: Mapping[str, float], stamp: int) -> None:
        """Put in each input's value, and the stamp in ns if the message has a header."""
        if self._stamped:
            set_time(self.message.header.stamp, stamp)
        for signal in self._inputs:
            self._slots[signal.name].put(self.raw(signal, inputs[signal.name]))

    def raw(self, signal: Input, value: float) -> float:
        """Return the number that goes into an input's field for a value."""
        return self._slots[signal.name].rounded(signal.raw(value))

    @contextmanager
    def _blaming(self, where: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self._source}: {where}: {error}") from None

    def _take(self, slot: Slot, owner: str) -> None:
        if self._owners.setdefault(slot.identity, owner) != owner:
            raise InputError(f"{self._owners[slot.identity]} already writes this field. Choose another, or remove it.")

    def _place_inputs(self, inputs: Sequence[Input]) -> dict[str, Slot]:
        slots = {}
        # A joint given by index displaces one given by name, and each new joint lengthens the other arrays.
        for final in (False, False, True):
            for signal in inputs:
                path = parse(signal)
                with self._blaming(f"{place(signal)}: '{signal.field}' on topic {signal.topic}"):
                    if any(entry == EVERY for _, entry in path):
                        raise InputError("[*] is for constants. Give an index.")
                    slot = slots[signal.name] = locate(self.message, path, signal.joint or signal.name)[0]
                    if final:
                        _check_range(signal, slot)
                        self._take(slot, place(signal))
                        if slot.index is not None:  # and its joint's name, where it has one
                            self._owners.setdefault((id(slot.holder), "name", slot.index), place(signal))
        return slots

    def _write_constants(self, topic: str, constants: Mapping[str, str]) -> None:
        # Single entries come first, since they set an array's length and [*] fills only what is left.
        for field in sorted(constants, key=lambda field: EVERY in field):
            where = f"constants.{topic}.{field}"
            with self._blaming(where):
                path = split_path(field)
                locate(self.message, path)
                # Again, so that an array that has just begun is as long as the joints' names.
                for slot in locate(self.message, path):
                    value = slot.parsed(constants[field])
                    if EVERY not in field or slot.identity not in self._owners:
                        self._take(slot, where)
                        slot.put(value)


def _check_range(signal: Input, slot: Slot) -> None:
    if not slot.numeric:
        raise InputError("cannot write a number into it. Name a plain numeric field.")
    ends = signal.raw(signal.min), signal.raw(signal.max)
    sent = f"min {signal.min:g} and max {signal.max:g} would be sent as {ends[0]:.10g} and {ends[1]:.10g}"
    if not all(map(slot.fits, ends)):
        raise InputError(f"{sent}, which does not fit {slot.capacity}. Narrow them, or correct scale and offset.")
    if slot.rounded(ends[0]) == slot.rounded(ends[1]):
        raise InputError(f"{sent}, which {slot.kind} rounds to one value. Correct scale and offset.")
