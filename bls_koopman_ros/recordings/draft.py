"""A first vehicle file for a recording, guessed from names, for the user to edit."""

import json
import re
from typing import Any

from ..vehicle import MAX_INPUTS, MAX_STATES

_COMMAND = r"cmd|command|thrust|actuator|rudder|plane|prop|rpm|pwm|servo|(^|[/_])fins?($|[/_])|^c_|(?-i:^u($|[^a-z]))"
_NOT_SIGNALS = r"^/(rosout|clock|tf|tf_static|parameter_events|diagnostics)$|/setpoint/|Image$|PointCloud|CameraInfo"


def draft(about: dict[str, Any]) -> str:
    """Return the text of a vehicle file for what `inspect` found."""
    sections: dict[str, dict[str, dict[str, Any]]] = {"states": {}, "inputs": {}}

    def add(source: str, label: str, keys: dict[str, Any]) -> None:
        command = bool(re.search(_COMMAND, source, re.I)) and not source.startswith("m_")
        name = re.sub(r"\W+", "_", label).strip("_") or "signal"
        while any(name in section for section in sections.values()):
            name += "_"
        if not command:
            wraps = bool(re.search(r"yaw$|heading$|theta$", label, re.I))
            free = wraps or re.search(r"position[._][xyz]$|depth$|(^|_)pose_[xy]$", label, re.I)
            keys |= {"invariant": True} if free else {}
            keys |= {"wraps": True} if wraps else {}
        section = sections["inputs" if command else "states"]
        if len(section) < (MAX_INPUTS if command else MAX_STATES):
            section[name] = keys

    rates = [about.get("rate", 0)]
    for topic, facts in about["topics"].items():
        if not (re.search(_NOT_SIGNALS, topic) or re.search(_NOT_SIGNALS, facts["type"])):
            for field in facts.get("changing_fields", ()):
                short = re.sub(r"^(pose\.pose|twist\.twist)\.|^data$", "", field)
                add(topic, f"{topic}_{short}", {"topic": topic, "field": field})
                rates.append(facts.get("rate", 0))
    for name, facts in about.get("columns", {}).items():
        if facts.get("min") != facts.get("max"):
            add(name, name, {"column": name})
    lines = [
        "# A draft. Delete the signals that do not matter, rename the rest, and check which are inputs.",
        "# value = field * scale + offset, in SI units and radians. To fly, give each input its min and max,",
        "# and add, say, 'controller: {track: {depth: 1}}'.",
        f"period: {max(0.1, 1 / (max(rates) or 10)):.2g}",
    ]
    for title, section in sections.items():
        lines.append(f"{title}:" + "  # none was recognised: add them here" * (not section))
        for name, keys in section.items():  # JSON is YAML, and keeps any name in the recording plain text
            lines.append(f"  {name}: {{{', '.join(f'{key}: {json.dumps(value)}' for key, value in keys.items())}}}")
    if "columns" in about and "time_column" not in about:
        lines.append("table: {time_unit: rows}  # no time column was found, so set the period to the rows' spacing")
    return "\n".join(lines) + "\n"
