"""Any mix of recordings in, episodes out."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ..learning.data.episodes import Episode, steps
from ..vehicle import Vehicle
from .exports import on_one_clock, runs
from .formats import format_of
from .outages import Span
from .series import Log, NoData, Series
from .timeline import to_episodes

STUB = 10  # steps; so short a recording counts only where such are much of the data


@dataclass
class Dataset:
    """Episodes, with what was done to get them and what the user should worry about."""

    episodes: list[Episode] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    doubts: dict[str, str] = field(default_factory=dict)  # no model is ready until these are settled
    left_out: Counter[str] = field(default_factory=Counter)  # s, by what the vehicle was then
    by_name: dict[str, list[Episode]] = field(default_factory=dict)
    flights: list[str] = field(default_factory=list)  # the names of those that our own controller flew


def read_logs(
    paths: Sequence[Path],
    vehicle: Vehicle,
    folders: Sequence[Path],
    empty: list[NoData],
    say: Callable[[str], None] = lambda text: None,
) -> Iterator[Log]:
    """Yield each run on one clock. Files that hold nothing, or a part of no run, are added to `empty`."""
    unique, pieces = list({path.resolve(): path for path in paths}.values()), []
    formats = [format_of(path) for path in unique]  # refuses a wrong path before any long read
    for path, kind in zip(unique, formats, strict=True):
        say(f"reading {path}")
        try:
            log = kind.read(path, vehicle, folders)
        except NoData as error:
            empty.append(error)
            continue
        if log.lacking:
            pieces.append(log)
        else:
            yield _in_body_axes(on_one_clock(log, vehicle), vehicle)
    joined, left = runs(pieces, vehicle) if pieces else ([], [])
    yield from (_in_body_axes(on_one_clock(log, vehicle), vehicle) for log in joined)
    for log in left:
        lacking = ", ".join(log.lacking)
        empty.append(NoData(f"{log.name}: no other file has {lacking} at its times. Name all the files of its run."))


def _in_body_axes(log: Log, vehicle: Vehicle) -> Log:
    """Turn the velocities of `world_velocity`, at the times of the first."""
    if world := vehicle.world_velocity:
        first = log.series[world.x]
        values = {
            name: log.series[name].at(first.times, name == world.heading) for name in vars(world).values() if name
        }
        for name, turned in world.in_body_axes(values | {world.x: first.values}).items():
            log.series[name] = Series(log.series[name].origin, first.times, turned)
    return log


def load(
    paths: Sequence[Path],
    vehicle: Vehicle,
    msg_folders: Sequence[Path] = (),
    say: Callable[[str], None] = lambda text: None,
    ranges: Sequence[Span] = (),
) -> Dataset:
    """Read recordings, and keep of each the `ranges` of time, if any. One that holds nothing is passed over."""
    dataset, empty = Dataset(), list[NoData]()
    found = dataset.by_name
    for log in read_logs(paths, vehicle, msg_folders, empty, say):
        try:
            found[log.name] = to_episodes(log, vehicle, ranges)
        except NoData as error:
            empty.append(error)
        dataset.notes += [f"{log.name}: {note}" for note in log.notes]
        dataset.warnings += [f"{log.name}: {warning}" for warning in log.warnings]
        dataset.doubts |= log.doubts
        dataset.left_out.update(log.left_out)
        dataset.flights += [log.name] if log.flown else []
        for note in log.notes:
            say(f"  {note}")
    if not found:
        raise empty[0]
    stubs = [name for name, episodes in found.items() if steps(episodes) < STUB]
    if sum(steps(found[name]) for name in stubs) < 0.2 * sum(map(steps, found.values())):
        empty += [NoData(f"{name}: it has only {steps(found.pop(name))} steps.") for name in stubs]
    dataset.warnings += [f"skipped {error}" for error in empty]
    dataset.episodes = [episode for episodes in found.values() for episode in episodes]
    return dataset
