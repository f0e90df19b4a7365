"""Any mix of bags and tables in, episodes out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ..learning.episodes import Episode
from ..vehicle import Signal, Vehicle
from .formats.bag import is_bag
from .formats.columns import find_columns, missing_column, open_table, read_table
from .formats.table import Table
from .formats.topics import read_bag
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
    kinds = [is_bag(path) for path in unique]  # refuses a wrong path before any long read

    def add(log: Log) -> None:
        dataset.episodes += to_episodes(log, vehicle)
        dataset.notes += [f"{log.name}: {note}" for note in log.notes]
        dataset.warnings += [f"{log.name}: {warning}" for warning in log.warnings]
        for note in log.notes:
            say(f"  {note}")

    for path, bag in zip(unique, kinds, strict=True):
        say(f"reading {path}")
        if bag:
            add(read_bag(path, vehicle, msg_folders))
            continue
        table = open_table(path, vehicle)
        signals = [signal for signal in vehicle.signals if find_columns(table.names, signal)[0]]
        if len(signals) == len(vehicle.signals):
            add(read_table(table, vehicle, signals))
        else:
            pieces.append((table, signals))
    if pieces:
        add(_joined(pieces, vehicle))
    return dataset


def _joined(pieces: list[tuple[Table, list[Signal]]], vehicle: Vehicle) -> Log:
    shares: dict[Table, list[Signal]] = {table: [] for table, _ in pieces}
    for signal in vehicle.signals:
        holders = [table for table, signals in pieces if signal in signals]
        if len(holders) > 1:  # every Float64 export has the same column, so the file's name must tell
            holders = [table for table in holders if str(signal.topic).split("/")[-1] in table.path.stem]
        if len(holders) != 1:
            table, signals = pieces[0]
            raise missing_column(table, next(signal for signal in vehicle.signals if signal not in signals))
        shares[holders[0]].append(signal)
    joined = Log(" + ".join(str(table.path) for table in shares))
    for table, signals in shares.items():
        if not signals:
            raise missing_column(table, vehicle.states[0])
        log = read_table(table, vehicle, signals)
        joined.series.update(log.series)
        joined.notes += log.notes
    return joined
