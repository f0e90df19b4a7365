"""Message definitions: the bag's own, then a folder of .msg files, then the standard ones and MAVROS's."""

from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, TypesysError, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from ..errors import InputError
from ..files import read_text
from . import mavros


@cache
def standard_types() -> Typestore:
    """Return ROS 2's common interfaces."""
    return get_typestore(Stores.LATEST)


@cache
def other_releases(kind: str) -> list[Typestore]:
    """Return a store for each other form that a standard type has in some ROS 2 release, newest first."""
    stores = [typestore(kind)]
    for release in reversed([release for release in Stores if release.name.startswith("ROS2")]):
        if kind in (known := get_typestore(release).fielddefs):
            store = typestore(kind, own=known)
            stores += [store] * all(store.fielddefs != other.fielddefs for other in stores)
    return stores[1:]


def blank_message(kind: str) -> Any:
    """Return a standard message of zeros, for rosbags to serialise."""
    values: dict[str, Any] = {}
    for name, (node, detail) in standard_types().fielddefs[kind][1]:
        if node == Nodetype.NAME:
            values[name] = blank_message(str(detail))
        elif node == Nodetype.BASE:
            values[name] = "" if detail[0] == "string" else 0.0 if "float" in str(detail[0]) else 0
        else:
            element: Any = detail[0]
            numeric = element[0] == Nodetype.BASE and element[1][0] != "string"
            values[name] = np.zeros(int(detail[1]) * (node == Nodetype.ARRAY), element[1][0]) if numeric else []
    return standard_types().types[kind](**values)


def typestore(kind: str, folders: Sequence[Path] = (), own: dict[str, Any] | None = None) -> Typestore:
    """Return a store of one type and those inside it. Each type has its own, so one bad definition spoils no other."""
    store, found, needed = get_typestore(Stores.EMPTY), dict[str, Any](), [kind]
    for name in needed:
        if name not in found and name not in store.fielddefs:
            found[name] = (own or {}).get(name) or _from_folders(name, folders) or _built_in(name)
            if found[name] is None:
                raise InputError(
                    f"no definition of type {name}. Name a folder that holds its .msg file with --msg-dir."
                )
            needed += _parts(found[name])
    store.register(found)
    return store


def _built_in(name: str) -> Any:
    if name in mavros.DEFINITIONS:
        return get_types_from_msg(mavros.DEFINITIONS[name], name)[name]
    return standard_types().fielddefs.get(name)


def _parts(definition: Any) -> Iterator[str]:
    for _, (node, detail) in definition[1]:
        if node in (Nodetype.ARRAY, Nodetype.SEQUENCE):
            node, detail = detail[0]
        if node == Nodetype.NAME:
            yield detail


def _from_folders(name: str, folders: Sequence[Path]) -> Any:
    package, short = name.split("/")[0], name.split("/")[-1]
    for folder in (folder for folder in folders if not folder.is_dir()):
        raise InputError(f"{folder}: this is not a folder. Give the folder that holds the .msg files.")
    files = [path for folder in folders if short.isidentifier() for path in sorted(folder.rglob(f"{short}.msg"))]
    # A file of the same name in another package does not replace a standard type.
    loose = files if len(files) == 1 and name not in standard_types().fielddefs else []
    for path in [path for path in files if package in path.resolve().parts] or loose:
        try:
            return get_types_from_msg(read_text(path, 1 << 20, "message definition"), name)[name]
        except TypesysError:
            raise InputError(f"{path}: this is not a message definition. Mend its syntax.") from None
    return None
