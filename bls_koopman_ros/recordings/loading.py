"""Any mix of bags and tables in, episodes out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import InputError
from ..learning.episodes import Episode
from ..vehicle import Vehicle
from .formats import format_of
from .series import Log
from .timeline import to_episodes


@dataclass
class Dataset:
    """Episodes, with what was done to get them and what the user should worry about."""

    episodes: list[Episode] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def load(
    paths: Sequence[Path],
    vehicle: Vehicle,
    msg_folders: Sequence[Path] = (),
    say: Callable[[str], None] = lambda text: None,
) -> Dataset:
    """Read recordings. Tables that each hold only some signals, as exports of one topic do, are joined by time."""
    dataset, pieces = Dataset(), []
    unique = list({path.resolve(): path for path in paths}.values())
    formats = [format_of(path) for path in unique]  # refuses a wrong path before any long read

    def add(log: Log) -> None:
        dataset.episodes += to_episodes(log, vehicle)
        dataset.notes += [f"{log.name}: {note}" for note in log.notes]
        dataset.warnings += [f"{log.name}: {warning}" for warning in log.warnings]
        for note in log.notes:
            say(f"  {note}")

    for path, kind in zip(unique, formats, strict=True):
        say(f"reading {path}")
        log = kind.read(path, vehicle, msg_folders)
        if log.lacking:
            pieces.append(log)
        else:
            add(log)
    if pieces:
        add(_joined(pieces, vehicle))
    return dataset


def _joined(pieces: list[Log], vehicle: Vehicle) -> Log:
    joined = Log(" + ".join(log.name for log in pieces), notes=[note for log in pieces for note in log.notes])
    for signal in vehicle.signals:
        holders = [log for log in pieces if signal.name in log.series]
        if len(holders) > 1:  # every Float64 export has the same column, so the file's name must tell
            holders = [log for log in holders if str(signal.topic).split("/")[-1] in Path(log.name).stem]
        if len(holders) != 1:
            raise InputError(next(iter(pieces[0].lacking.values())))
        joined.series[signal.name] = holders[0].series[signal.name]
    return joined
