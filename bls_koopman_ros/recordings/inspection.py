"""What a recording holds: topics or columns, counts, rates, gaps and clock trouble."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .formats import format_of


def inspect(path: Path, msg_folders: Sequence[Path] = ()) -> dict[str, Any]:
    """Describe a recording, as `bls-koopman inspect --json` prints it."""
    return format_of(path).describe(path, msg_folders)
