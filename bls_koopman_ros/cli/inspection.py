"""The verb inspect."""

import json
from argparse import Namespace
from typing import Any

from ..errors import InputError
from ..files import check_output, write_text
from ..recordings.drafting.draft import Draft
from ..recordings.formats import format_of
from ..reports.text import table
from ..vehicle import Vehicle
from .main import say

_PACE = {"rate": "rate (Hz)", "duration": "duration (s)", "gaps": "gaps", "longest_gap": "longest gap (s)"}
_FAULTS = {"duplicates": "duplicate times", "out_of_order": "times out of order"}


def inspect(options: Namespace) -> None:
    paths, vehicle = options.recordings, options.vehicle and Vehicle.load(options.vehicle)
    if (vehicle or options.time) and not (vehicle and options.report):
        raise InputError("--vehicle and --time say what --report marks as kept. Give --vehicle and --report with them.")
    if options.draft:
        check_output(options.draft, tuple(paths))
        if options.draft.exists():
            raise InputError(f"{options.draft}: this exists already, and may hold your edits. Choose another name.")
    if options.report:
        check_output(options.report, (*paths, *filter(None, [options.vehicle, options.draft])))
    summaries = [format_of(path).describe(path, options.msg_dir) for path in paths]
    draft = Draft.of(summaries, options.msg_dir)
    if options.report:
        from ..workflows.plotting import plot_recordings  # matplotlib takes half a second to import

        shown = vehicle or draft.for_plotting()
        if not shown.recorded:
            raise InputError(f"{paths[0]}: nothing in it changes, so there is nothing to plot. Leave out --report.")
        plot_recordings(options.report, paths, shown, options.msg_dir, options.time if vehicle else None)
    if options.draft:
        write_text(options.draft, draft.text())
    if options.json:
        more: dict[str, Any] = {"others": [summary.about for summary in summaries[1:]]} if summaries[1:] else {}
        more |= {"draft": draft.text(), "questions": draft.questions, "left_out": draft.left_out}
        print(json.dumps({**summaries[0].about, **more}, indent=2))
        return
    for summary in summaries:
        _show(summary.about)
    say(f"wrote {options.draft}" if options.draft else f"\n{draft.text()}")
    for reason, labels in draft.left_out.items() if options.draft else ():
        say(f"left out: {', '.join(labels)} ({reason})")
    for question in draft.questions if options.draft else ():
        say(f"question: {question}")
    if options.report:
        say(f"wrote {options.report}")


def _show(about: dict[str, Any]) -> None:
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


def _faults(facts: dict[str, Any]) -> list[str]:
    sources = [f"{count} from {source}" for source, count in facts.get("sources", {}).items()]
    return sources + [f"{facts[key]} {title}" for key, title in _FAULTS.items() if facts.get(key)]
