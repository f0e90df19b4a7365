"""One clock for a recording's topics, by header stamps where they can be trusted, and else by receive times."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Array
from .drift import Drift, pace_of
from .series import APART, resets, seams, typical_step, unrolled

SAME_CLOCK = 1.0  # s; a header this near to its receive time is latency, and further is another clock


@dataclass
class Stamps:
    """One topic's times in ns, and each message's place in the file. `choice` is the vehicle file's `clock`."""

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
    restarts: list[float] = field(default_factory=list)  # of the recorder's clock


def common_clock(topics: Sequence[Stamps], period: float) -> list[Timing]:
    """Choose each topic's clock. The first topic leads."""
    zero, apart = int(topics[0].receive[0]), APART * period
    tolerance, least = max(SAME_CLOCK, 3 * period), max(0.3 * period, 0.02)
    receives, restarts = end_to_end(topics, zero, tolerance, apart)
    headers = [_usable_header(stamps) for stamps in topics]
    firsts = [0.0 if stamps.header is None else (int(stamps.header[0]) - zero) / 1e9 for stamps in topics]
    remark, drift = f"; the recorder's clock went back {len(restarts)} times" * bool(restarts), None
    paces = [
        header is not None and pace_of(times, header, least) for times, header in zip(receives, headers, strict=True)
    ]
    for stamps, receive, header, first, pace in zip(topics, receives, headers, firsts, paces, strict=True):
        if pace and header is not None and not drift:
            drift = Drift.of(receive, header + first, pace, tolerance, apart)
            remark += f"; the stamps of {stamps.topic} run at another pace than the recorder's clock ({pace:.5g} of it)"
            remark += ", and are followed"
            restarts = drift.mapped(np.array(restarts)).tolist() if restarts else []
    timings: list[Timing] = []
    own_offsets, followed_offsets = list[float](), list[float]()
    for stamps, receive, header, first, pace in zip(topics, receives, headers, firsts, paces, strict=True):
        # Too few messages to show a pace are taken to be on the clock that they are nearer to.
        if header is not None and drift and (pace or _nearer(header + first, drift.mapped(receive), receive)):
            timing = _by_header(header, drift.mapped(receive), first, followed_offsets, tolerance)
            if other := pace_of(drift.mapped(receive), header, least):  # a third clock
                own = Drift.of(drift.mapped(receive), header, other, tolerance, apart)
                timing = replace(timing, times=own.receive, note="header time, stretched to the receive times")
        else:
            timing = (
                _by_receive(stamps, receive)
                if header is None
                else _by_header(header, receive, first, own_offsets, tolerance)
            )
            if drift:
                breaks = drift.mapped(np.array(timing.breaks)).tolist() if timing.breaks else []
                timing = Timing(drift.mapped(timing.times), breaks, timing.note)
        timings.append(timing if timings else replace(timing, note=timing.note + remark, restarts=restarts))
    return timings


def end_to_end(topics: Sequence[Stamps], zero: int, tolerance: float, apart: float) -> tuple[list[Array], list[float]]:
    """Return the receive times in seconds, with what follows a restart of that clock put later, and the seams."""
    receives = [(stamps.receive - zero) / 1e9 for stamps in topics]
    if not any(len(resets(times, tolerance)) for times in receives):
        return receives, []
    order = np.argsort(np.concatenate([stamps.position for stamps in topics]), kind="stable")
    merged = np.concatenate(receives)[order]  # a sparse topic may miss a restart, so all are taken in the file's order
    starts = resets(merged, tolerance)
    laid, added = unrolled(merged, starts, apart)
    added = added[np.searchsorted(starts, np.argsort(order), side="right")]
    parts = np.split(added, np.cumsum([len(times) for times in receives])[:-1])
    return [times + more for times, more in zip(receives, parts, strict=True)], seams(laid, starts)


def _nearer(header: Array, mapped: Array, receive: Array) -> bool:
    return len(header) < 20 and bool(np.median(np.abs(header - mapped)) < np.median(np.abs(header - receive)))


def _by_receive(stamps: Stamps, receive: Array) -> Timing:
    times, burst = _spread_bursts(receive)
    why = "it has no header" if stamps.header is None else "its stamps do not advance"
    why = "as the vehicle file asks" if stamps.choice == "receive" else why
    return Timing(times, [], f"receive time ({why})" + "; bursts spread evenly" * burst)


def _usable_header(stamps: Stamps) -> Array | None:
    """Return the header times in seconds from the first, unless they stand still or are not wanted."""
    if stamps.header is None or stamps.choice == "receive":
        return None
    moving = np.count_nonzero(np.diff(stamps.header)) > 0.3 * np.count_nonzero(np.diff(stamps.receive))
    return (stamps.header - stamps.header[0]) / 1e9 if moving or stamps.choice == "header" else None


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
            breaks.append(float(times[start]) - typical_step(header) / 2 - 1e-6)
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
