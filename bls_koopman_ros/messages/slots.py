"""The places in a live message that hold one value each, and the values that their declared types can hold."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from ..errors import InputError, suggest
from ..vehicle.keys import flag
from .fields import Step, claim, field_names

EVERY = "*"
MAX_ENTRIES = 10_000  # no command is this long, and a mistyped index must not fill the memory
_FLOAT32, _FLOAT64 = 3.4028234663852886e38, 1.7976931348623157e308
_FLOATS = ("float32", "float64")
_RANGES: dict[str, tuple[float, float]] = {
    "bool": (0, 1),
    "byte": (0, 255),
    "float32": (-_FLOAT32, _FLOAT32),
    "float64": (-_FLOAT64, _FLOAT64),
    **{f"int{bits}": (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) for bits in (8, 16, 32, 64)},
    **{f"uint{bits}": (0, 2**bits - 1) for bits in (8, 16, 32, 64)},
}
_MSG_NAMES = {"boolean": "bool", "octet": "byte", "float": "float32", "double": "float64"}  # rclpy gives IDL's


@dataclass(frozen=True)
class Slot:
    """A field, or one entry of it. `kind` is its type as a .msg file spells it."""

    holder: Any
    name: str
    index: int | None
    kind: str

    @property
    def identity(self) -> tuple[int, str, int | None]:
        """The same for each spelling of one place."""
        return id(self.holder), self.name, self.index

    @property
    def numeric(self) -> bool:
        return self.kind in _RANGES

    @property
    def capacity(self) -> str:
        """Say what a numeric slot can hold."""
        low, high = _RANGES[self.kind]
        limits = f"{low:.2g} to {high:.2g}" if self.kind in _FLOATS else f"{low} to {high}"
        return f"{self.kind}, which holds {limits}"

    def get(self) -> Any:
        value = getattr(self.holder, self.name)
        return value if self.index is None else value[self.index]

    def put(self, value: Any) -> None:
        """Store text, or a number that `rounded` or `parsed` gave."""
        value = bytes([value]) if self.kind == "byte" else bool(value) if self.kind == "bool" else value
        if self.index is None:
            setattr(self.holder, self.name, value)
        else:
            getattr(self.holder, self.name)[self.index] = value

    def rounded(self, raw: float) -> float:
        return float(raw) if self.kind in _FLOATS else round(raw)

    def fits(self, raw: float) -> bool:
        """rclpy does not check this: a number out of range wraps round, or fails only when it is published."""
        low, high = _RANGES[self.kind]
        return abs(raw) < math.inf and low <= self.rounded(raw) <= high

    def parsed(self, text: str) -> Any:
        """Read a value of this slot's type from the vehicle file's text."""
        if "string" in self.kind:
            longest = re.search(r"\d+", self.kind)
            if longest and len(text.encode()) > int(longest[0]):
                raise InputError(f"'{text}' is longer than the field's {longest[0]} characters. Shorten it.")
            return text
        if self.kind == "bool":
            try:
                return flag(text, "")
            except InputError:
                raise InputError(f"'{text}' does not fit a bool. Write true or false.") from None
        value = _number(text)
        if self.kind in _FLOATS:
            # Some drivers read NaN as "leave this axis alone".
            if value is not None and (not abs(value) < math.inf or self.fits(value)):
                return float(value)
        elif value is not None and self.fits(value) and value == round(value):
            return round(value)
        kind = "a number" if self.kind in _FLOATS else "a whole number"
        raise InputError(f"'{text}' does not fit its field: {self.capacity}. Give {kind} in that range.")


def locate(holder: Any, path: Sequence[Step], joint: str | None = None) -> list[Slot]:
    """Return the slots that a path names, lengthening arrays to reach them. `joint` names an indexed entry."""
    (name, entry), rest = path[0], path[1:]
    if name not in field_names(holder):
        raise InputError(f"there is no field '{name}' to write. {suggest(name, field_names(holder))}")
    kind, most = _declared(holder, name)
    if most is None and entry is not None:
        raise InputError(f"'{name}' is not an array. Remove the index.")
    if most is not None and entry is None:
        raise InputError(f"'{name}' is an array. Add an index, as in {name}[0].")
    nested = "/" in kind
    if rest and not nested:
        raise InputError(f"'{name}' is a {kind}, with no fields. End the path there.")
    if nested and not rest:
        raise InputError(f"'{name}' is a whole message. Add one of its fields: {', '.join(field_names(_blank(kind)))}.")
    indices: Sequence[int | None] = [None]
    if entry is not None and most is not None:
        indices = _indices(holder, name, entry, kind, most, None if rest else joint)
    slots = [Slot(holder, name, index, kind) for index in indices]
    return [inner for slot in slots for inner in locate(slot.get(), rest, joint)] if rest else slots


def _declared(holder: Any, name: str) -> tuple[str, int | None]:
    """Return the type of a field or of its entries, and for an array, how many entries it may have."""
    kind, most = holder.get_fields_and_field_types()[name], None
    if found := re.fullmatch(r"sequence<(.+?)(?:, *(\d+))?>", kind) or re.fullmatch(r"(.+)\[(\d+)\]", kind):
        kind, most = found[1], int(found[2] or MAX_ENTRIES)
    return _MSG_NAMES.get(kind, kind), most


def _indices(holder: Any, name: str, entry: int | str, kind: str, most: int, joint: str | None) -> range:
    values, joints = getattr(holder, name), getattr(holder, "name", None)
    named = isinstance(joints, list)
    if entry == EVERY:
        indices = range(max(len(values), len(joints or ()) if named else 0))
        if not indices:
            raise InputError(f"'{name}' has no entries for [*] to fill. Give its last one too, as in {name}[7].")
    elif isinstance(entry, str) and not named:
        raise InputError("this message does not name its entries. Give an index.")
    elif isinstance(entry, int) and not -len(values) <= entry < most:
        raise InputError(f"'{name}' has no entry {entry}. Give an index from 0 to {most - 1}.")
    else:
        index = claim(holder, entry + len(values) if isinstance(entry, int) and entry < 0 else entry, joint)
        indices = range(index, index + 1)
    while len(values) < indices.stop:
        values.append(_blank(kind))
    return indices


def _blank(kind: str) -> Any:
    if "/" in kind:
        package, *_, name = kind.split("/")
        return getattr(import_module(f"{package}.msg"), name)()
    return "" if "string" in kind else {"bool": False, "byte": b"\0"}.get(kind, 0)


def _number(text: str) -> float | None:
    """Read whole numbers exactly, 0xFFFF among them, and YAML's .nan and .inf."""
    try:
        return int(text, 0) if len(text) < 100 else float(text)
    except ValueError:
        try:
            return float(re.sub(r"\.(nan|inf)", r"\1", text.lower()))
        except ValueError:
            return None
