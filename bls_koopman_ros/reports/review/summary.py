"""Reviews in words, in a table side by side, and as JSON."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from ...flight_record import Event
from ...vehicle import Vehicle
from ..response import state_use
from ..text import counted, label, table
from .measures import Review, Step

LISTED = 12  # steps of a signal, and events, in the words. The JSON and the report have all
ALIKE = 1.5  # times the length or the travel of another task, within which their errors compare


def summary(review: Review, vehicle: Vehicle, most: int = LISTED) -> list[str]:
    """Return the lines for one flight."""
    lines, flight = [], review.flight
    for state in (state for state in vehicle.states if state.name in review.tracked):
        found = review.tracked[state.name]
        rest = "never at rest" if found.rms_at_rest is None else f"{found.rms_at_rest:.2g} RMS at rest"
        lines.append(f"{label(state)}: integrated error {found.integrated_error:.3g} in {found.seconds:.0f} s, {rest}")
        lines += _some([f"{label(state)} {_step(step)}" for step in found.steps], most, "step")
    if missing := [name for name in vehicle.controller.track if name not in review.tracked]:
        lines.append(f"no setpoint for {', '.join(missing)} was in force, or none was recorded")
    for signal in (signal for signal in vehicle.controlled if signal.name in review.inputs):
        use = review.inputs[signal.name]
        lines.append(
            f"{label(signal)}: effort {use.effort:.3g} RMS, motion {use.motion:.3g} a second, "
            f"at a limit {use.seconds_at_limit / use.seconds:.0%} of the time"
        )
    for state in (state for state in vehicle.states if state.limited):
        values = flight.states[state.name]
        lines += [state_use(state, values[np.isfinite(values)])] if np.isfinite(values).any() else []
    alarms = [_event(event) for event in flight.events if event.kind == "alarm"]
    lines += _some([_event(event) for event in flight.events if event.kind != "alarm"], most, "change")
    lines += _some(alarms, most, "alarm") or ["no alarm is recorded"]
    return lines + [f"warning: {warning}" for warning in flight.warnings]


def side_by_side(reviews: Sequence[Review], vehicle: Vehicle) -> list[list[object]]:
    """Return a table with a numbered column for each flight."""
    rows: list[list[object]] = [["", *range(1, len(reviews) + 1)]]
    for signal in (*vehicle.states, *vehicle.controlled):
        each = [{**review.tracked, **review.inputs}.get(signal.name) for review in reviews]
        measures = _OF_INPUTS if signal in vehicle.controlled else _OF_STATES
        for measure, title in measures.items() if any(each) else ():
            values = [getattr(found, measure, None) for found in each]
            rows.append([f"{label(signal)}: {title}", *("-" if value is None else value for value in values)])
    return [*rows, ["alarms", *(sum(event.kind == "alarm" for event in review.flight.events) for review in reviews)]]


def differences(reviews: Sequence[Review]) -> Iterator[str]:
    """Say where a flight's task is too unlike the first one's for their integrated errors to compare."""
    for number, review in enumerate(reviews[1:], 2):
        for name in (name for name in reviews[0].tracked if name in review.tracked):
            ours, theirs = reviews[0].tracked[name], review.tracked[name]
            causes = {
                f"they last {ours.seconds:.0f} and {theirs.seconds:.0f} s": _unlike(ours.seconds, theirs.seconds),
                f"the setpoints travel {ours.travel:.3g} and {theirs.travel:.3g}": _unlike(ours.travel, theirs.travel),
                "one setpoint jumps, and the other ramps": abs(ours.abrupt - theirs.abrupt) > 0.5,
            }
            if found := [cause for cause, holds in causes.items() if holds]:
                yield (
                    f"{name}: the tasks of 1 and {number} differ too much to compare their integrated errors: "
                    f"{'; '.join(found)}. The errors at rest do compare, in the same water."
                )


def text(reviews: Sequence[Review], vehicle: Vehicle) -> str:
    if len(reviews) == 1:
        return "\n".join(summary(reviews[0], vehicle))
    parts = [
        "\n".join([f"{number}. {one.flight.name}", *summary(one, vehicle)]) for number, one in enumerate(reviews, 1)
    ]
    return "\n\n".join([*parts, table(side_by_side(reviews, vehicle)), *differences(reviews)])


def as_json(reviews: Sequence[Review]) -> dict[str, Any]:
    recordings = [
        {
            "name": review.flight.name,
            "tracked": {name: asdict(found) for name, found in review.tracked.items()},
            "inputs": {name: asdict(use) for name, use in review.inputs.items()},
            "alarms": list(dict.fromkeys(event.text for event in review.flight.events if event.kind == "alarm")),
            "events": [
                {**asdict(one), "end": one.end if one.kind == "alarm" else None} for one in review.flight.events
            ],
            "warnings": review.flight.warnings,
        }
        for review in reviews
    ]
    return {"recordings": recordings, "differences": list(differences(reviews))}


_OF_STATES = {"seconds": "seconds", "integrated_error": "integrated error", "rms_at_rest": "RMS at rest"}
_OF_INPUTS = {"effort": "effort", "motion": "motion", "seconds_at_limit": "seconds at a limit"}


def _step(step: Step) -> str:
    settled = f"not within {step.band:g} at the end"
    if step.settling is not None:
        settled = f"within {step.band:g} from {step.time + step.settling:.1f} s"
    return (
        f"to {step.setpoint:.4g} at {step.time:.0f} s: {settled}, overshoot {step.overshoot:.3g}, "
        f"error {step.final_error:.2g} at {step.end:.0f} s"
    )


def _event(event: Event) -> str:
    if event.kind == "alarm":
        return f"{event.time:.1f} to {event.end:.1f} s, alarm: {event.text}"
    return f"{event.time:.1f} s, {event.kind}: {event.text}"


def _some(lines: list[str], most: int, noun: str) -> list[str]:
    return lines if len(lines) <= most else [*lines[:most], f"and {counted(len(lines) - most, f'more {noun}')}"]


def _unlike(first: float, second: float) -> bool:
    return max(first, second) > ALIKE * min(first, second)
