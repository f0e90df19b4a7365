"""The draft as a whole: which guesses go in, and its text."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...vehicle import MAX_INPUTS, MAX_STATES, Condition, Input, State, Vehicle, autopilots
from ...vehicle.settings import TableSettings
from ..formats.tables.columns import UNITS
from ..loading import read_logs
from ..survey import Summary, Survey
from .ardupilot import supplied_signals
from .autopilots import known_signals, world_velocity
from .flight import add_limits, levelled, tracked
from .guesses import Guess, condition, guess, is_counter, words
from .kinematics import Axes, Motion, has_a_rate, settle

CROWDED = 8  # states; beyond this, those whose names say nothing of motion are left out
SPEED_WEIGHT = 2  # beside a heading's 1, so that a boat does not give up its way for a quicker turn
STEEPEST = 0.2  # rad: what a camera and a pilot are comfortable with
MOST_SHOWN = 40
SLOW = 8.0  # s between rows; few vehicles are logged more slowly
_TELLING = r"_mode$|ModeNum|nav_state|^(MANUAL_CONTROL|SERVO_OUTPUT_RAW|RCOU)/"  # of an autopilot's hundreds of fields
_STAGES = (
    r"rc/out",
    r"rc/override",
    r"rc/in|manual_control",
)  # of MAVROS's commands, the nearest to the thrusters first
_HEADER = """\
# A draft. Check each guess, delete the signals that do not matter, and rename the rest.
# value = field * scale + offset, in SI units and radians."""
_SUPPLIED = "# 'autopilot' says where each signal is: in a DataFlash log, in a telemetry log, and in flight."


@dataclass(frozen=True)
class Draft:
    """`others` are the fields that change, and were left out. `table` is that section of the vehicle file."""

    period: float
    guesses: list[Guess]
    others: list[Survey]
    table: dict[str, str]
    autopilot: str | None = None
    axes: Axes = field(default_factory=lambda: Axes({}, {}))
    doubts: list[str] = field(default_factory=list)
    mixer: tuple[str, ...] = ()
    astern: float = 1.0

    @classmethod
    def of(cls, summaries: Sequence[Summary], folders: Sequence[Path] = ()) -> "Draft":
        """Draft from some files of one run. Those that are no autopilot's are read again, to check the guesses."""
        surveys = list({str(survey.keys): survey for summary in summaries for survey in summary.surveys}.values())
        first = summaries[0]
        guesses = (
            supplied_signals(first) if first.autopilot else known_signals(surveys) if "format" in first.about else []
        )
        known = any(found.section == "states" for found in guesses)
        guesses = _named_apart(guesses if known else _by_names(surveys))
        used = {id(found.survey) for found in guesses}
        others = [survey for survey in surveys if id(survey) not in used and (survey.changing or len(survey.words) > 1)]
        others = [survey for survey in others if not known or re.search(_TELLING, survey.label)]
        draft = cls(_period(guesses, known), guesses, others, _table(summaries), first.autopilot if known else None)
        states = draft.section("states")
        motion = None if known else draft._motion([Path(one.about["path"]) for one in summaries], folders)
        if "columns" in first.about and draft.period >= SLOW and not draft.table.get("time_unit"):
            draft, motion = draft._with_time_unit(motion, first.about["time_column"], first.about["time_unit_stated"])
        axes = settle(states, motion)
        for found in draft.section("inputs"):
            if found.survey.keys:  # `autopilot` has the limits of its own
                add_limits(found)
        if draft.autopilot:
            sharing, inputs = autopilots.SHARING[draft.autopilot], {found.name for found in draft.section("inputs")}
            mixer = first.mixer if inputs >= set(sharing) else None
            return replace(draft, mixer=sharing, astern=1 / mixer.astern) if mixer else draft
        return replace(draft, axes=replace(axes, world_velocity=world_velocity(states)) if known else axes)

    def section(self, title: str) -> list[Guess]:
        return [found for found in self.guesses if found.section == title]

    @property
    def questions(self) -> list[str]:
        """What the recording cannot settle."""
        asked, states = list(self.doubts), self.section("states")
        if self.table.get("time_unit") == "rows":
            asked.append("No column of times was found. How many seconds apart are the rows? Write that as 'period'.")
        if not states:
            asked.append("Which fields are the vehicle's motion? Add them under 'states'.")
        if not self.section("inputs"):
            asked.append("Which signals drive the vehicle? Put them under 'inputs', each with its min and max.")
        if states and all(str(found.keys.get("column")).isdigit() for found in states):
            asked.append("Which column is which? Rename them, mark the heading 'wraps', and scale angles to radians.")
        return asked + [question for found in self.guesses for question in found.questions]

    def text(self) -> str:
        """Return the vehicle file. JSON is YAML, and keeps any name in the recording plain text."""
        lines = [_SUPPLIED if self.autopilot else _HEADER]
        if self.questions:
            lines.append("questions:  # the trainer waits until you have answered these below, and deleted them")
            lines += [f"  - {json.dumps(question)}" for question in self.questions]
        lines += [f"autopilot: {self.autopilot}"] * bool(self.autopilot)
        lines.append(f"period: {self.period:g}" + "  # guess: from the rates" * (not self.autopilot))
        for title in ("states", "inputs", *["keep"] * bool(self.section("keep"))):
            lines.append(f"{title}:")
            for found in self.section(title):
                lines.append(
                    f"  {found.name}: {_flow(found.keys)}"
                    + f"  # guess: {'; '.join(found.reasons)}" * bool(found.reasons)
                )
        sections = {"plane": self.axes.plane, "world_velocity": self.axes.world_velocity, "table": self.table}
        lines += [f"{title}: {_flow(keys)}" for title, keys in sections.items() if keys]
        lines += [f"model: {{mixer: [{', '.join(self.mixer)}]}}  # these share thrusters"] * bool(self.mixer)
        return "\n".join([*lines, *self._controller()]) + "\n"

    def for_plotting(self) -> Vehicle:
        """Return the drafted signals, raw, with other fields beside them as conditions that are always met."""
        states = tuple(self._raw(State, found) for found in self.section("states"))
        inputs = tuple(self._raw(Input, found) for found in self.section("inputs"))
        surveys = [found.survey for found in self.section("keep")]
        surveys += sorted(self.others, key=lambda survey: not {"mode", "armed"} & set(words(survey.label).split()))
        surveys = [survey for survey in surveys if not is_counter(survey)]
        watched = [
            Condition(survey.label + f" is {word}" * bool(word), **survey.keys, values=(word,) * bool(word))  # type: ignore[arg-type]
            for survey in surveys
            for word in (survey.words if len(survey.words) <= 8 else []) or [""] * (not survey.words)
        ]
        keep = tuple(watched[: max(MOST_SHOWN - len(states) - len(inputs), 6)])
        return Vehicle(
            self.period, states, inputs, table=TableSettings(**self.table), keep=keep, autopilot=self.autopilot
        )

    def _with_time_unit(self, motion: Motion | None, column: str, stated: bool) -> tuple["Draft", Motion | None]:
        """Rows that seem to be many seconds apart may be timed in a smaller unit. A rate tells which."""
        for unit, size in UNITS.items() if motion and not stated else ():
            if motion and has_a_rate(self.section("states"), scaled := replace(motion, times=motion.times * size)):
                period = max(0.1, float(f"{self.period * size:.2g}"))
                return replace(self, period=period, table=self.table | {"time_unit": unit}), scaled
        asked = f"Is '{column}' in seconds? If not, add 'table: {{time_unit: ms}}' or 'us', and correct the period."
        return replace(self, doubts=[asked] * (not stated)), None

    def _raw(self, kind: Any, found: Guess) -> Any:
        signal = kind(found.survey.label, **found.survey.keys)
        return autopilots.completed(signal, self.autopilot) if self.autopilot else signal

    def _controller(self) -> list[str]:
        states = self.section("states")
        names = {found.name for found in states}
        usual = [name for name in autopilots.USUAL_TRACK.get(str(self.autopilot), ()) if name in names]
        if not (track := usual or tracked(states, len(self.section("inputs")))):
            return []
        remark = "  # guess: from the names" * (not usual)
        remark += "  # add 'north: 1, east: 1' to hold position too" * (names >= {"north", "depth"} and bool(usual))
        weights = ", ".join(f"{name}: {SPEED_WEIGHT if name == 'speed' else 1}" for name in track)
        lines = ["controller:", f"  track: {{{weights}}}{remark}"]
        if tilts := levelled(states, self.section("inputs"), self.autopilot):
            lines.append(
                f"  level: {_flow(dict.fromkeys(tilts, STEEPEST))}  # it hovers, and may tilt this far, in rad"
            )
        if self.astern < 1:
            lines.append(f"  astern: {self.astern:.3g}  # a motor's full thrust astern, by MOT_THST_ASYM")
        return lines + ["  stop_on: [sensor_fault, model_mismatch]"] * bool(self.autopilot)

    def _motion(self, paths: list[Path], folders: Sequence[Path]) -> Motion | None:
        """Read the guessed states as they were recorded, if there are any to check and they can be read."""
        states = self.section("states")
        if len(states) < 2 or "time_unit" in self.table or not any(found.angle or found.position for found in states):
            return None
        signals = tuple(State(found.name, **found.survey.keys) for found in states)  # type: ignore[arg-type]
        vehicle = Vehicle(self.period, signals, table=TableSettings(**self.table))
        try:
            log = next(read_logs(paths, vehicle, folders, []), None)
        except InputError:  # the trainer will say why
            return None
        return (
            Motion.of(log.series) if log and all(len(set(one.times[:50])) > 10 for one in log.series.values()) else None
        )


def _period(guesses: list[Guess], known: bool) -> float:
    """Return the states' interval, or in an autopilot's log, the longer of the heading's and the inputs'."""
    rates = {
        part: max((found.survey.rate for found in guesses if found.section == part), default=0) or 10
        for part in ("states", "inputs")
    }
    heading = next((found.survey.rate for found in guesses if known and found.name == "heading"), 0) or rates["states"]
    period = max(0.1, 1 / heading, known / rates["inputs"])
    return 0.1 if period < 0.115 else float(f"{period:.2g}")


def _table(summaries: Sequence[Summary]) -> dict[str, str]:
    tables = [summary.about for summary in summaries if "columns" in summary.about]
    if not all("time_column" in about for about in tables):
        return {"time_unit": "rows"}
    return next(({"time_column": about["time_column"]} for about in tables if about.get("time_by_values")), {})


def _by_names(surveys: Sequence[Survey]) -> list[Guess]:
    beside = {words(survey.label) for survey in surveys}
    guesses = [found for survey in surveys if (found := guess(survey, beside))]
    states, inputs = ([found for found in guesses if found.section == part] for part in ("states", "inputs"))
    if len(states) > CROWDED and sum(found.moves for found in states) > 1:
        states = [found for found in states if found.moves]
    return [
        *_one_heading(states)[:MAX_STATES],
        *_one_stage(inputs)[:MAX_INPUTS],
        *list(filter(None, map(condition, surveys)))[:1],
    ]


def _one_heading(states: list[Guess]) -> list[Guess]:
    """Keep the heading that is beside a position, or else the quickest."""
    places = {found.keys.get("topic") for found in states if found.position}
    headings = [found for found in states if found.keys.get("wraps")]
    best = max(headings, key=lambda found: (found.keys.get("topic") in places, round(found.survey.rate)), default=None)
    return [found for found in states if found is best or not found.keys.get("wraps")]


def _one_stage(inputs: list[Guess]) -> list[Guess]:
    """A recording may have one command at several stages, such as pulse widths and the forces worked out from them."""
    stages = [[found for found in inputs if re.search(stage, found.survey.label)] for stage in _STAGES]
    stages = [stage for stage in stages if stage]
    quick = [stage for stage in stages if stage[0].survey.rate > 4]
    pulses = [found for found in inputs if "offset" in found.keys]
    forces = [found for found in inputs if re.search("force|zero", found.name, re.I)] if pulses else []
    return next(
        iter(quick or stages), [found for found in inputs if not any(found is force for force in forces)] or inputs
    )


def _named_apart(guesses: list[Guess]) -> list[Guess]:
    taken = set()
    for found in guesses:
        found.name = f"column_{found.name}" if found.name.isdigit() else found.name
        while found.name in taken or found.name.lower() == "null":
            found.name += "_"
        taken.add(found.name)
    return guesses


def _flow(keys: dict[str, Any]) -> str:
    short = {key: float(f"{value:.10g}") if isinstance(value, float) else value for key, value in keys.items()}
    return "{" + ", ".join(f"{key}: {json.dumps(value)}" for key, value in short.items()) + "}"
