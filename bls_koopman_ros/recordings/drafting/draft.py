"""The draft as a whole: which guesses go in, and its text."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ...vehicle import MAX_INPUTS, MAX_STATES, Condition, Input, State, Vehicle
from ...vehicle.settings import TableSettings
from ..survey import Summary, Survey
from .autopilots import known_signals
from .guesses import Guess, condition, follow_degrees, guess, is_counter, plane, words

CROWDED = 8  # states; beyond this, those whose names say nothing of motion are left out
MOST_SHOWN = 40
_TELLING = r"_mode$|ModeNum|nav_state|^(MANUAL_CONTROL|SERVO_OUTPUT_RAW|RCOU)/"  # of an autopilot's hundreds of fields
_HEADER = """\
# A draft. Check each guess, delete the signals that do not matter, and rename the rest.
# value = field * scale + offset, in SI units and radians. To fly, give each input its min and max,
# and add, say, 'controller: {track: {depth: 1}}'."""


@dataclass(frozen=True)
class Draft:
    """`others` are the fields that change, and were left out."""

    period: float
    guesses: list[Guess]
    others: list[Survey]
    timed: bool

    @classmethod
    def of(cls, summaries: Sequence[Summary]) -> "Draft":
        surveys = list({str(survey.keys): survey for summary in summaries for survey in summary.surveys}.values())
        guesses = known_signals(surveys) if "format" in summaries[0].about else []
        known = any(found.section == "states" for found in guesses)
        guesses = _named_apart(guesses if known else _by_names(surveys))
        rates = {
            part: max((found.survey.rate for found in guesses if found.section == part), default=0) or 10
            for part in ("states", "inputs")
        }
        period = max(0.1, 1 / rates["states"], known / rates["inputs"])
        used = {id(found.survey) for found in guesses}
        others = [survey for survey in surveys if id(survey) not in used and (survey.changing or len(survey.words) > 1)]
        others = [survey for survey in others if not known or re.search(_TELLING, survey.label)]
        timed = all("columns" not in summary.about or "time_column" in summary.about for summary in summaries)
        return cls(float(f"{period:.2g}"), guesses, others, timed)

    def section(self, title: str) -> list[Guess]:
        return [found for found in self.guesses if found.section == title]

    def text(self) -> str:
        lines = [_HEADER, f"period: {self.period:g}  # guess: from the rates"]
        for title in ("states", "inputs", *["keep"] * bool(self.section("keep"))):
            lines.append(f"{title}:" + "  # none was recognised: add them here" * (not self.section(title)))
            for found in self.section(title):  # JSON is YAML, and keeps any name in the recording plain text
                keys = ", ".join(f"{key}: {json.dumps(_short(value))}" for key, value in found.keys.items())
                lines.append(
                    f"  {found.name}: {{{keys}}}" + f"  # guess: {'; '.join(found.reasons)}" * bool(found.reasons)
                )
        if axes := plane(self.section("states")):
            lines.append("plane: {{x: {}, y: {}, heading: {}}}".format(*(found.name for found in axes)))
            lines[-1] += "  # guess: velocities must then be in the body's axes"
        if not self.timed:
            lines.append("table: {time_unit: rows}  # no time column was found, so set the period to the rows' spacing")
        return "\n".join(lines) + "\n"

    def for_plotting(self) -> Vehicle:
        """Return the drafted signals, raw, with other fields beside them as conditions that are always met."""
        states = tuple(State(found.survey.label, **found.survey.keys) for found in self.section("states"))  # type: ignore[arg-type]
        inputs = tuple(Input(found.survey.label, **found.survey.keys) for found in self.section("inputs"))  # type: ignore[arg-type]
        surveys = [found.survey for found in self.section("keep")]
        surveys += sorted(self.others, key=lambda survey: not {"mode", "armed"} & set(words(survey.label).split()))
        surveys = [survey for survey in surveys if not is_counter(survey)]
        watched = [
            Condition(survey.label + f" is {word}" * bool(word), **survey.keys, values=(word,) * bool(word))  # type: ignore[arg-type]
            for survey in surveys
            for word in (survey.words if len(survey.words) <= 8 else []) or [""] * (not survey.words)
        ]
        table = TableSettings(time_unit=None if self.timed else "rows")
        return Vehicle(
            self.period,
            states,
            inputs,
            table=table,
            keep=tuple(watched[: max(MOST_SHOWN - len(states) - len(inputs), 6)]),
        )


def _by_names(surveys: Sequence[Survey]) -> list[Guess]:
    guesses = list(filter(None, map(guess, surveys)))
    states, inputs = ([found for found in guesses if found.section == part] for part in ("states", "inputs"))
    if len(states) > CROWDED and sum(found.moves for found in states) > 1:
        states = [found for found in states if found.moves]
    follow_degrees(states)
    return [*states[:MAX_STATES], *inputs[:MAX_INPUTS], *list(filter(None, map(condition, surveys)))[:1]]


def _named_apart(guesses: list[Guess]) -> list[Guess]:
    taken = set()
    for found in guesses:
        while found.name in taken or found.name.lower() == "null":
            found.name += "_"
        taken.add(found.name)
    return guesses


def _short(value: Any) -> Any:
    return float(f"{value:.10g}") if isinstance(value, float) else value
