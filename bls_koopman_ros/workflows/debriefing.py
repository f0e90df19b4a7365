"""The summary that `fly` and `dive` end with."""

from collections.abc import Sequence
from pathlib import Path

from ..files import write_text
from ..recordings.flights.reading import read_flight
from ..reports.review.measures import Review
from ..reports.review.summary import summary
from ..vehicle import Vehicle


def debrief(folder: Path, vehicle: Vehicle, more: Sequence[str] = ()) -> str:
    """Review the bag in a folder, and keep the summary beside it."""
    lines = "\n".join([*summary(Review.of(read_flight(folder / "bag", vehicle), vehicle), vehicle), *more])
    write_text(folder / "summary.txt", lines + "\n")
    return lines
