"""Reading text however it was saved, writing files whole, and finding the shipped files."""

import codecs
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from .errors import InputError

PACKAGE = "bls_koopman_ros"
CODE_PAGES = ("cp1252", "cp850", "mac_roman", "cp932", "gbk")  # the one that gives the most signs of units is taken
_UNITS = r"(?<![^\W\d])(?:°[CFK]?|[µμ][smVAT])(?![^\W\d])|[ms][²³]"


def text_encoding(path: Path, limit: int, kind: str) -> str:
    """Name a text file's encoding, refusing a file that is missing, binary or over `limit` bytes."""
    try:
        size = path.stat().st_size
        with path.open("rb") as stream:
            head = stream.read(1 << 20)
    except OSError as error:
        raise InputError(f"{path}: cannot read the {kind}: {error.strerror}. Check the path.") from None
    if size > limit:
        raise InputError(f"{path}: {size >> 20} MB is past the {limit >> 20} MB limit for a {kind}. Shorten it.")
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset:400:2].count(0) > 0.4 * len(head[:400]):
            return encoding
    if head[:400].count(0) > 4:
        raise InputError(f"{path}: this is a binary file, not a {kind}. Check the path, or save it as text.")
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    strays = text.count("\ufffd")
    if not strays or strays <= sum(letter > "\x7f" for letter in text) - strays:
        return "utf-8-sig"  # with at most a few bytes from elsewhere
    return max(CODE_PAGES, key=lambda page: len(re.findall(_UNITS, head.decode(page, "replace"))))


def read_text(path: Path, limit: int, kind: str) -> str:
    """Read a small text file in any common encoding."""
    encoding = text_encoding(path, limit, kind)
    if encoding != "utf-8-sig":
        return path.read_text(encoding, errors="replace")
    text = path.read_text(encoding, errors="surrogateescape")  # an editor may have added a line in a code page
    return re.sub("[\udc80-\udcff]", lambda byte: bytes([ord(byte[0]) & 255]).decode("cp1252", "replace"), text)


def check_output(path: Path, sources: tuple[Path, ...] = ()) -> None:
    """Refuse, before any long work, an output that is a folder or would touch one of its sources."""
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Give the name of a file to write.")
    target = path.resolve()
    for source in sources:
        if target == source.resolve() or source.resolve() in target.parents:
            raise InputError(f"{path}: writing here would change the input {source}. Choose another path.")


@contextmanager
def write_whole(path: Path) -> Iterator[BinaryIO]:
    """Yield a stream whose bytes replace `path` only once all are on the disk."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("wb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror}. Choose another path or free space.") from None


def write_text(path: Path, text: str) -> None:
    """Write a text file whole or not at all."""
    with write_whole(path) as stream:
        stream.write(text.encode(errors="replace"))


def shipped(relative: str) -> Path:
    """Find a file of `config/` or `models/`, in a checkout or under any install prefix."""
    here = Path(__file__)
    for root in (here.resolve().parents[1], *(parent / "share" / PACKAGE for parent in here.parents)):
        if (root / "package.xml").is_file() and (root / relative).exists():
            return root / relative
    raise InputError(f"{relative}: not among the files installed with {PACKAGE}. Reinstall the package.")
