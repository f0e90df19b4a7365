"""The verb inspect."""

import json
from argparse import Namespace
from typing import Any

from ..errors import InputError
from ..files import check_output, write_text
from ..recordings import inspection
from ..recordings.draft import draft
from ..reports.text import table
from .main import say

_PACE = {"rate": "rate (Hz)", "duration": "duration (s)", "gaps": "gaps", "longest_gap": "longest gap (s)"}
_FAULTS = {"duplicates": "duplicate times", "out_of_order": "times out of order"}


def inspect(options: Namespace) -> None:
    if options.draft:
        check_output(options.draft, (options.recording,))
        if options.draft.exists():
            raise InputError(f"{options.draft}: this exists already, and may hold your edits. Choose another name.")
    about = inspection.inspect(options.recording, options.msg_dir)
    text = draft(about)
    if options.draft:
        write_text(options.draft, text)
    if options.json:
        print(json.dumps({**about, "draft": text}, indent=2))
        return
    if "columns" in about:
        columns = about["columns"].items()
        say(
            table(
                [
                    ["column", "values", "empty", "min", "max"],
                    *([name, *facts.values(), "", ""][:5] for name, facts in columns),
                ]
            )
        )
        say(", ".join([f"{title} {about[key]:g}" for key, title in _PACE.items() if key in about] + _faults(about)))
    else:
        topics = about["topics"].items()
        rows = [[name, facts["type"], facts["count"], *(facts.get(key, "") for key in _PACE)] for name, facts in topics]
        say(table([["topic", "type", "messages", *_PACE.values()], *rows]) + "\n")
        for name, facts in topics:
            if remarks := [facts[key] for key in ("clock", "problem") if key in facts] + _faults(facts):
                say(f"{name}: {'; '.join(remarks)}")
    for warning in about["warnings"]:
        say(f"warning: {warning}")
    say(f"wrote {options.draft}" if options.draft else f"\n{text}")


def _faults(facts: dict[str, Any]) -> list[str]:
    return [f"{facts[key]} {title}" for key, title in _FAULTS.items() if facts.get(key)]
