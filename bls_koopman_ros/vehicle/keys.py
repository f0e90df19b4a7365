"""Typed reading of YAML: each key is declared once, on a dataclass field, with its check."""

import math
import re
from collections.abc import Callable
from dataclasses import field, fields
from pathlib import Path
from typing import Any, ClassVar

import yaml

from ..errors import InputError, suggest
from ..files import read_text

Check = Callable[[Any, str], Any]
MAX_BYTES = 1 << 20
LARGEST = 1e15


class _Loader(yaml.SafeLoader):
    """Leaves scalars as text, so `1e-3` and a signal named `no` mean what they say."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {  # type: ignore[misc]
        first: [pair for pair in pairs if pair[0].endswith((":null", ":merge"))]
        for first, pairs in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def flatten_mapping(self, node: yaml.MappingNode) -> None:
        super().flatten_mapping(node)
        if len(node.value) > 10_000:
            raise yaml.MarkedYAMLError(problem="too many merged keys", problem_mark=node.start_mark)

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        node = super().compose_mapping_node(anchor)
        seen = set()
        for name in (name for name, _ in node.value if isinstance(name.value, str)):
            if name.value in seen:
                raise yaml.MarkedYAMLError(problem=f"'{name.value}' is given twice", problem_mark=name.start_mark)
            seen.add(name.value)
        return node


def read_yaml(path: Path, kind: str) -> Any:
    """Read one YAML document, with every scalar as text."""
    source = read_text(path, MAX_BYTES, kind).replace("\u00a0", " ").rstrip("\x1a").expandtabs(2)
    source = source.translate(str.maketrans("\u201c\u201d\u2018\u2019\u2212", "\"\"''-"))
    try:
        documents = [document for document in yaml.load_all(source, _Loader) if document is not None]
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(
            f"{path}, line {line}: {error.problem}. Mend the YAML there: check the indentation, "
            'and quote values that hold brackets, as in field: "position[0]".'
        ) from None
    except (yaml.YAMLError, RecursionError, ValueError):
        raise InputError(f"{path}: this is not readable YAML. Check that it is the {kind}.") from None
    if len(documents) != 1:
        raise InputError(f"{path}: it holds {len(documents)} YAML documents. A {kind} holds one.")
    return documents[0]


def key(check: Check, default: Any = None) -> Any:
    """Declare a dataclass field that the file may set."""
    if isinstance(default, dict):
        return field(default_factory=dict, metadata={"check": check})
    return field(default=default, metadata={"check": check})


def _shown(value: Any) -> str:
    return "a list or mapping" if isinstance(value, list | dict) else repr(str(value)[:60])


def number(low: float = -LARGEST, high: float = LARGEST, whole: bool = False) -> Check:
    """Check for a finite number from `low` to `high`."""

    def check(value: Any, where: str) -> float:
        try:
            result = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError):
            result = math.nan
        if not math.isfinite(result):
            raise InputError(f"{where}: {_shown(value)} is not a finite number. Write one like 0.5, with no unit.")
        if not low <= result <= high or (whole and result != int(result)):
            kind = "a whole number" if whole else "a number"
            raise InputError(f"{where}: {result:g} is out of range. Give {kind} from {low:g} to {high:g}.")
        return int(result) if whole else result

    return check


positive, not_negative = number(1e-12), number(0)


def text(value: Any, where: str) -> str:
    """Check for text that is not blank."""
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{where}: expected text, not {_shown(value)}. Write it in quotes.")
    return value.strip()


def column_name(value: Any, where: str) -> str:
    """Check for a column's name, or its number in a table with no names."""
    return text(str(value) if type(value) is int else value, where)


def scalar(value: Any, where: str) -> str:
    """Check for one value of any type, and leave it as text until its type is known."""
    if not isinstance(value, str | int | float):
        shown = "nothing" if value is None else _shown(value)
        raise InputError(f'{where}: expected one value, not {shown}. Write entries like "data[0]": 1500 or a.b: text.')
    return str(value)


def choice(*options: str) -> Check:
    """Check for one of some words, in any letter case."""

    def check(value: Any, where: str) -> str:
        word = _plain(text(value, where))
        if word not in options:
            raise InputError(f"{where}: {_shown(value)} is not known. {suggest(word, options)}")
        return word

    return check


def flag(value: Any, where: str) -> bool:
    """Check for true or false, as YAML spells them."""
    word = str(value) if isinstance(value, bool) else value
    return choice("true", "false", "yes", "no", "on", "off", "1", "0")(word, where) in ("true", "yes", "on", "1")


def series(item: Check, most: int) -> Check:
    """Check for a short list. A lone value is a list of one."""

    def check(value: Any, where: str) -> tuple[Any, ...]:
        values = value if isinstance(value, list) else [value]
        if len(values) > most:
            raise InputError(f"{where}: {len(values)} entries is past the limit of {most}. Remove some.")
        return tuple(item(entry, where) for entry in values)

    return check


def named(item: Check, most: int) -> Check:
    """Check for a mapping from names of the user's choice."""

    def check(value: Any, where: str) -> dict[str, Any]:
        if not isinstance(value, dict):
            raise InputError(f"{where}: expected 'name: value' entries, not {_shown(value)}.")
        if len(value) > most:
            raise InputError(f"{where}: {len(value)} entries is past the limit of {most}. Remove some.")
        return {text(name, where): item(entry, f"{where}.{name}") for name, entry in value.items()}

    return check


def section(kind: type) -> Check:
    """Check for the keys that dataclass `kind` declares, and build it."""
    checks = {entry.name: entry.metadata["check"] for entry in fields(kind) if entry.metadata}

    def check(value: Any, where: str) -> Any:
        if not isinstance(value, dict | None):
            raise InputError(f"{where or 'top level'}: expected 'key: value' entries, not {_shown(value)}.")
        values = {}
        for spelled, entry in (value or {}).items():
            name = _plain(str(spelled))
            place = f"{where}.{name}".lstrip(".")
            if name.isdigit():
                raise InputError(f"{where}: a comma split a number at ',{name}'. Write decimals with a point.")
            if name not in checks:
                raise InputError(f"{place}: unknown key. {suggest(name, checks)}")
            if name in values:
                raise InputError(f"{place}: given twice. Remove one.")
            if entry is not None:
                values[name] = checks[name](entry, place)
        return kind(**values)

    return check


def _plain(word: str) -> str:
    return re.sub(r"[\s-]+", "_", word.strip().lower())
