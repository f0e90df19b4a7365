"""Putting a bag's topics on one clock, from header stamps where they can be trusted and receive times elsewhere."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .series import APART, resets, typical_step, unrolled

SAME_CLOCK = 1.0  # s; a header this near to its receive time is latency, and further is another clock


@dataclass
class Stamps:
    """One topic's times in ns, and each message's place in the bag. `choice` is the vehicle file's `clock`."""

    topic: str
    receive: Array
    header: Array | None
    position: Array
    choice: str = "auto"


@dataclass(frozen=True)
class Timing:
    """A topic's times on the common clock, in seconds; NaN for a message whose stamp is lost."""

    times: Array
    breaks: list[float]
    note: str


def common_clock(topics: Sequence[Stamps], period: float) -> list[Timing]:
    """Choose each topic's clock. The first topic leads."""
    zero, apart = int(topics[0].receive[0]), APART * period
    tolerance = max(SAME_CLOCK, 3 * period)
    receives = [(stamps.receive - zero) / 1e9 for stamps in topics]
    headers = [_usable_header(stamps) for stamps in topics]
    raw, starts = list(receives), resets(receives[0], tolerance)
    remark = ""
    if len(starts):
        added = unrolled(receives[0], starts, apart)[1]
        for index, (stamps, times) in enumerate(zip(topics, raw, strict=True)):
            own = resets(times, tolerance)
            if len(own) == len(starts):
                stretches = np.searchsorted(own, np.arange(len(times)), side="right")
            else:  # a sparse topic may miss a restart, so go by its messages' places in the file
                stretches = np.searchsorted(topics[0].position[starts], stamps.position, side="right")
            receives[index] = times + added[stretches]
        remark = f"; the recorder's clock went back {len(starts)} times"
    lead = next((index for index, header in enumerate(headers) if header is not None), None)
    if lead is not None and (mapping := _other_pace(receives[lead], headers[lead], tolerance, apart)):
        receives = [_mapped(times, *mapping) for times in receives]
        remark = f"; the stamps of {topics[lead].topic} run at another pace than the recorder's clock, and are followed"
    timings: list[Timing] = []
    offsets: list[float] = []
    for stamps, receive, header in zip(topics, receives, headers, strict=True):
        if header is None:
            times, burst = _spread_bursts(receive)
            why = (
                "as the vehicle file asks"
                if stamps.choice == "receive"
                else "it has no header"
                if stamps.header is None
                else "its stamps do not advance"
            )
            timing = Timing(times, [], f"receive time ({why})" + "; bursts spread evenly" * burst)
        else:
            assert stamps.header is not None
            timing = _by_header(header, receive, (int(stamps.header[0]) - zero) / 1e9, offsets, tolerance)
        timings.append(Timing(timing.times, timing.breaks, timing.note + (remark if not timings else "")))
    return timings


def _usable_header(stamps: Stamps) -> Array | None:
    """Return the header times in seconds from the first, unless they stand still or are not wanted."""
    if stamps.header is None or stamps.choice == "receive":
        return None
    moving = np.count_nonzero(np.diff(stamps.header)) > 0.3 * np.count_nonzero(np.diff(stamps.receive))
    return (stamps.header - stamps.header[0]) / 1e9 if moving or stamps.choice == "header" else None


def _other_pace(receive: Array, header: Array | None, tolerance: float, apart: float) -> tuple[Array, Array] | None:
    """Where stamps are simulated time, return matching receive and header times."""
    assert header is not None
    steps, stride = np.diff(header), max(1, len(header) // 20)
    if len(header) < 20:
        return None
    regular = np.abs(steps) <= 10 * typical_step(header)
    passed = [
        np.add.reduceat(np.diff(times) * regular, np.arange(0, len(steps), stride)) for times in (header, receive)
    ]
    pace = np.median(passed[0] / np.maximum(passed[1], 1e-9))
    if 0.9 < pace < 1.1 or abs(passed[0].sum() - passed[1].sum()) < 2 * tolerance:
        return None
    header = unrolled(header, resets(header, tolerance), apart)[0]
    smooth = np.median([np.append(header[0], header[:-1]), header, np.append(header[1:], header[-1])], axis=0)
    return np.maximum.accumulate(receive), np.maximum.accumulate(smooth)


def _mapped(times: Array, receive: Array, header: Array) -> Array:
    """Give each message the time of the last stamped one before it: simulated time stands still in between."""
    return header[np.maximum(np.searchsorted(receive, times, side="right") - 1, 0)]


def _by_header(header: Array, receive: Array, first: float, offsets: list[float], tolerance: float) -> Timing:
    """Shift each unbroken stretch of stamps onto the common clock. `offsets` are those of the clocks met so far."""
    steps, limit = np.diff(header), max(tolerance, 5 * typical_step(header))
    jumps = np.flatnonzero((steps < -limit) | ((steps > limit) & (np.abs(steps - np.diff(receive)) > limit))) + 1
    times, breaks, used = np.full(len(header), np.nan), [], list[float]()
    for start, stop in zip([0, *jumps], [*jumps, len(header)], strict=True):
        if stop - start < 3 and len(header) > 20 and len(jumps) < len(header) / 4:
            continue  # a stray stamp
        # The promptest messages show the clocks' difference best. `first` makes the header's own clock offset zero.
        offset = float(np.percentile(receive[start:stop] - header[start:stop], 5)) - first
        offset = next((known for known in (*offsets, 0.0) if abs(offset - known) < tolerance), offset)
        if offset not in offsets:
            offsets.append(offset)
        times[start:stop] = header[start:stop] + (first + offset)
        if used and offset != used[-1]:
            breaks.append(float(times[start]) - 1e-6)
        used.append(offset)
    note = "header time"
    if used and used[0]:
        note += f", moved by {used[0]:+.6g} s to meet the receive times"
    note += f"; its stamps jump {len(breaks)} times" * bool(breaks)
    lost = int(np.isnan(times).sum())
    return Timing(times, breaks, note + f"; {lost} stray stamps dropped" * bool(lost))


def _spread_bursts(times: Array) -> tuple[Array, bool]:
    """Where messages were held up and came together, space them back over the wait before each burst."""
    steps = np.diff(times)
    if len(steps) < 30:
        return times, False
    usual = np.mean(np.minimum(steps, np.percentile(steps, 99)))
    ends = np.append(np.flatnonzero(steps > 0.25 * usual), len(steps))
    sizes, waits = np.diff(ends, prepend=-1), np.diff(times[ends])
    if len(ends) < 5 or np.median(sizes) < 3 or np.percentile(waits, 80) > 3 * np.percentile(waits, 20):
        return times, False
    pace = np.median(waits / sizes[1:])
    own = np.append(pace, np.minimum(waits / sizes[1:], 1.5 * pace))
    behind = np.repeat(ends, sizes) - np.arange(len(times))
    return np.repeat(times[ends], sizes) - behind * np.repeat(own, sizes), True
