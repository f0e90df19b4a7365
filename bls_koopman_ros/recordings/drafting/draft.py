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
from ..motion import Motion
from ..survey import Summary, Survey
from .ardupilot import supplied_signals
from .autopilots import known_signals, world_velocity
from .bodies import keep_one_body
from .discovery import discover
from .flight import ROV_WEIGHTS, WEIGHTS, levelled, tracked
from .guesses import Guess, condition, guess, is_counter, words
from .kinematics import Axes, has_a_rate, settle
from .limits import add_limits
from .naming import plain_names
from .stages import keep_one_stage

STEEPEST = 0.2  # rad: what a camera and a pilot are comfortable with
MOST_SHOWN = 40
SLOW = 8.0  # s between rows; few vehicles are logged more slowly
_TELLING = r"_mode$|ModeNum|nav_state|^(MANUAL_CONTROL|SERVO_OUTPUT_RAW|RCOU)/"  # of an autopilot's hundreds of fields
TOO_MANY = "a model cannot take so many"
NO_STICKS = (
    "This log has neither the pilot's sticks nor the thrusters' outputs at 4 Hz, as BlueOS's own telemetry logs do "
    "not. Draft and train from the DataFlash log (.bin) of the same dive."
)
_HEADER = """\
# A draft. Check each guess, delete the signals that do not matter, and rename the rest.
# value = field * scale + offset, in SI units and radians."""
_SUPPLIED = "# 'autopilot' says where each signal is: in a DataFlash log, in a telemetry log, and in flight."


@dataclass(frozen=True)
class Draft:
    """`guesses` include those that are left out, and `others` are fields to plot. `table` is that section."""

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
        for found in guesses:
            found.role = {"depth": "z", "north": "x", "east": "y"}.get(found.name, found.name)
        everything = _named_apart(guesses if known else _by_names(surveys))
        draft = cls(_period(everything, known), everything, [], _table(summaries), first.autopilot if known else None)
        motion = None if known else draft._motion([Path(one.about["path"]) for one in summaries], folders)
        if "columns" in first.about and draft.period >= SLOW and not draft.table.get("time_unit"):
            draft, motion = draft._with_time_unit(motion, first.about["time_column"], first.about["time_unit_stated"])
        if not known:
            draft._choose(motion)
            draft = draft if draft.table.get("time_unit") else replace(draft, period=_period(everything, known))
        states = draft.section("states")
        draft = replace(draft, axes=settle(states, motion))
        for found in draft.section("inputs"):
            if found.survey.keys:  # `autopilot` has the limits of its own
                add_limits(found, states, motion)
        used = {id(found.survey) for found in everything if not found.left}
        others = [survey for survey in surveys if id(survey) not in used and (survey.changing or len(survey.words) > 1)]
        draft = replace(draft, others=[survey for survey in others if not known or re.search(_TELLING, survey.label)])
        if draft.autopilot:
            sharing, inputs = autopilots.SHARING[draft.autopilot], {found.name for found in draft.section("inputs")}
            mixer = first.mixer if inputs >= set(sharing) else None
            return replace(
                draft, axes=Axes({}, {}), mixer=sharing * bool(mixer), astern=1 / mixer.astern if mixer else 1
            )
        if known:
            return replace(draft, axes=replace(draft.axes, world_velocity=world_velocity(states)))
        return draft._renamed()

    def section(self, title: str) -> list[Guess]:
        return [found for found in self.guesses if found.section == title and not found.left]

    @property
    def left_out(self) -> dict[str, list[str]]:
        """The moving fields that are not drafted, by the reason."""
        reasons: dict[str, list[str]] = {}
        for found in self.guesses:
            if found.left:
                reasons.setdefault(found.left, []).append(found.survey.label)
        return reasons

    @property
    def questions(self) -> list[str]:
        """What the recording cannot settle."""
        asked, states = list(self.doubts), self.section("states")
        if self.table.get("time_unit") == "rows":
            asked.append("No column of times was found. How many seconds apart are the rows? Write that as 'period'.")
        if not states:
            asked.append("Which fields are the vehicle's motion? Add them under 'states'.")
        if not self.section("inputs") and self.autopilot:
            asked.append(NO_STICKS)
        elif not self.section("inputs"):
            asked.append("Which signals drive the vehicle? Put them under 'inputs', each with its min and max.")
        if states and all(str(found.keys.get("column")).isdigit() for found in states):
            asked.append("Which column is which? Rename them, mark the heading 'wraps', and scale angles to radians.")
        return asked + [question for found in self.guesses if not found.left for question in found.questions]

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
        left = [f"#   {reason}: {json.dumps(labels)[1:-1]}" for reason, labels in self.left_out.items()]
        return "\n".join([*lines, *self._controller(), *["# These move, and are left out:"] * bool(left), *left]) + "\n"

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
        if not (track := [found for found in states if found.name in usual] or tracked(states, self.section("inputs"))):
            return []
        remark = "  # guess: what such a craft is flown by" * (not usual)
        remark += "  # add 'north: 1, east: 1' to hold position too" * (names >= {"north", "depth"} and bool(usual))
        tilts = levelled(states, self.section("inputs"), self.autopilot)
        by_role = ROV_WEIGHTS if tilts or self.autopilot == autopilots.ARDUSUB else WEIGHTS
        weights = ", ".join(f"{found.name}: {by_role.get(found.role, 1)}" for found in track)
        lines = ["controller:", f"  track: {{{weights}}}{remark}"]
        if tilts:
            lines.append(
                f"  level: {_flow(dict.fromkeys(tilts, STEEPEST))}  # it hovers, and may tilt this far, in rad"
            )
        if self.astern < 1:
            lines.append(f"  astern: {self.astern:.3g}  # a motor's full thrust astern, by MOT_THST_ASYM")
        return lines + ["  stop_on: [sensor_fault, model_mismatch]"] * bool(self.autopilot)

    def _motion(self, paths: list[Path], folders: Sequence[Path]) -> Motion | None:
        """Read the candidates as they were recorded, if they can be. Those with too few samples are left out."""
        states, inputs = self.section("states"), self.section("inputs")
        for found in sorted(states, key=lambda found: not found.role)[2 * MAX_STATES :] + inputs[2 * MAX_INPUTS :]:
            found.left = TOO_MANY
        states, inputs = self.section("states"), self.section("inputs")
        if not states or "time_unit" in self.table:
            return None
        signals = (
            tuple(kind(found.name, **found.survey.keys) for found in part)  # type: ignore[arg-type]
            for kind, part in ((State, states), (Input, inputs))
        )
        vehicle = Vehicle(self.period, *signals, table=TableSettings(**self.table))  # type: ignore[arg-type, misc]
        try:
            log = next(read_logs(paths, vehicle, folders, []), None)
        except InputError:  # the trainer will say why
            return None
        dense = [found for found in states if log and len(set(log.series[found.name].times[:50])) > 10]
        if not (log and dense):
            return None
        for found in states:
            found.left = "" if any(found is one for one in dense) else "it has too few samples"
        return Motion.of(*({found.name: log.series[found.name] for found in part} for part in (dense, inputs)))

    def _choose(self, motion: Motion | None) -> None:
        """Leave out all but one body's motion, and one set of inputs."""
        keep_one_stage(self.section("inputs"), motion)
        if motion:
            discover(self.section("states"), motion)
        keep_one_body(self.section("states"), [found.name for found in self.section("inputs")], motion)
        for found in self.section("states")[MAX_STATES:] + self.section("inputs")[MAX_INPUTS:]:
            found.left = TOO_MANY

    def _renamed(self) -> "Draft":
        """Give the signals their plain names, in the remarks too."""
        plain = plain_names([found for found in self.guesses if not found.left])

        def renamed(text: str) -> str:
            return re.sub(r"(?<![/.\w])\w+(?![/\w])", lambda word: plain.get(word[0], word[0]), text)

        for found in self.guesses:
            found.name, found.left = plain.get(found.name, found.name), renamed(found.left)
            found.reasons, found.questions = list(map(renamed, found.reasons)), list(map(renamed, found.questions))
        sections = ({key: plain[name] for key, name in keys.items()} for keys in vars(self.axes).values())
        return replace(self, axes=Axes(*sections))


def _period(guesses: list[Guess], known: bool) -> float:
    """Return the states' interval, or in an autopilot's log, the longer of the heading's and the inputs'."""
    rates = {
        part: max((found.survey.rate for found in guesses if found.section == part and not found.left), default=0) or 10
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
    beside, armed = {words(survey.label) for survey in surveys}, list(filter(None, map(condition, surveys)))[:1]
    moving = [survey for survey in surveys if survey.changing and not (armed and survey is armed[0].survey)]
    return [*(guess(survey, beside) for survey in moving), *armed]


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
