"""Progress bars, which show on a terminal and nowhere else."""

import sys
from collections.abc import Iterable, Iterator
from typing import TypeVar

from tqdm import tqdm

from .terminal import printable

Item = TypeVar("Item")
_silent = False


def silence() -> None:
    """Show no bars from this process, as a worker should not."""
    global _silent
    _silent = True


def bar(title: str, total: float | None, unit: str = "") -> tqdm:
    """Return a bar to use in a `with`. It shows once the work has taken a moment, and clears itself at the end."""
    terminal = all(stream is not None and stream.isatty() for stream in (sys.stdout, sys.stderr))
    return tqdm(
        desc=printable(title),
        total=total,
        unit=unit,
        unit_scale=unit == "B",
        leave=False,
        delay=0.3,
        disable=_silent or not terminal,
    )


def tracked(items: Iterable[Item], title: str) -> Iterator[Item]:
    """Yield some items, with a bar."""
    listed = list(items)
    with bar(title, len(listed)) as progress:
        for item in listed:
            yield item
            progress.update()


def write(text: str) -> None:
    """Print a line above any bars."""
    with tqdm.external_write_mode():
        print(text, flush=True)
