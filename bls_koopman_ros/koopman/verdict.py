"""Whether a model is fit to fly. The trainer stores its verdict in the model file, for the node to show."""

import hashlib
import json
from dataclasses import asdict, dataclass, field
from typing import Any

from ..vehicle import Input, Vehicle
from ..vehicle.autopilots import completed
from ..vehicle.settings import ControllerSettings

MAY_EXPLORE = (
    "It can hold the vehicle gently, so it may gather what it lacks: run 'fly --explore 300', or the controller "
    "node with explore:=300, and train again with that flight's bag too."
)


@dataclass(frozen=True)
class Reason:
    """Why a model is not ready, and what would mend it, if that is known."""

    cause: str
    mend: str
    in_flight: bool = False  # the margins or a trial flight found it, and not the recording alone

    def __str__(self) -> str:
        return f"{self.cause}. " + (f"To mend it, {self.mend}." if self.mend else "No mend is known.")


@dataclass(frozen=True)
class Verdict:
    """`checked` lists the evidence, and `unchecked` what could not be had."""

    reasons: list[Reason] = field(default_factory=list)
    checked: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)
    margins: dict[str, float] = field(default_factory=dict)  # a factor of gain, degrees of phase, seconds of delay
    cannot_hold: str | None = None  # why a model that is not ready may not explore; empty if it may

    @property
    def ready(self) -> bool:
        return not self.reasons

    @property
    def failed_in_flight(self) -> bool:
        return any(reason.in_flight for reason in self.reasons)

    @property
    def line(self) -> str:
        """The verdict in one line."""
        if self.reasons:
            return f"not ready: {self.reasons[0]}" + (f" {MAY_EXPLORE}" if self.cannot_hold == "" else "")
        return "ready to fly" + ", as far as could be checked" * bool(self.unchecked)

    def as_json(self) -> dict[str, Any]:
        reasons = [{"cause": reason.cause, "mend": reason.mend} for reason in self.reasons]
        return {"ready": self.ready, "verdict": self.line, **asdict(self), "reasons": reasons}

    def stored(self, vehicle: Vehicle) -> dict[str, Any]:
        """Return the entry for a model's provenance."""
        entry = {"ready": self.ready, "line": self.line, "settings": _fingerprint(vehicle)}
        return entry if self.cannot_hold is None else entry | {"cannot_hold": self.cannot_hold}


def recall(provenance: dict[str, Any], vehicle: Vehicle) -> tuple[bool | None, str]:
    """Return the trainer's verdict, and its line. It is None where this model and these settings were not judged."""
    stored = provenance.get("verdict")
    if not isinstance(stored, dict):
        return None, "not checked: this model holds no verdict. Run 'bls-koopman check'."
    if stored.get("settings") not in (_fingerprint(vehicle), _format_2_fingerprint(vehicle)):
        fault = "" if stored.get("ready") else f" As trained, {stored.get('line')}"
        return None, f"not checked with these settings: run 'bls-koopman check'.{fault}"
    return bool(stored.get("ready")), str(stored.get("line"))


def objection_to_exploring(provenance: dict[str, Any], vehicle: Vehicle) -> str:
    """Say why the trainer's verdict does not let a model explore, if it does not."""
    ready, line = recall(provenance, vehicle)
    if ready is None:
        return f"the model is {line}"
    cause = "" if ready else provenance["verdict"].get("cannot_hold", "it is not known to. Train it again")
    return f"the model cannot hold the vehicle: {cause}." if cause else ""


def _fingerprint(vehicle: Vehicle) -> str:
    """Sum up every key that changes flight. Those that say where a signal is found, and how it is coded, do not."""
    defaults = vars(ControllerSettings())  # left out, so that a new setting does not void old verdicts
    settings = {
        name: sorted(value.items() if isinstance(value, dict) else set(value))
        if isinstance(value, dict | tuple)
        else value
        for name, value in vars(vehicle.controller).items()
        if value != defaults[name]
    }
    states = [(state.min, state.max, state.noise, state.optional) for state in vehicle.states]
    inputs = [(signal.min, signal.max, signal.max_rate, signal.rest, signal.controlled) for signal in vehicle.inputs]
    usual = [
        completed(Input(one.name), str(vehicle.autopilot)) if vehicle.supplies(one) else Input()
        for one in vehicle.inputs
    ]
    stated = [  # these came later, and count only where they are not the defaults
        (one.name, one.lag, one.unstated)
        for one, plain in zip(vehicle.inputs, usual, strict=True)
        if (one.lag, one.unstated) != (plain.lag, plain.unstated)
    ]
    return _digest(json.dumps([settings, states, inputs, *stated], sort_keys=True, default=float))


def _format_2_fingerprint(vehicle: Vehicle) -> str:
    """That format left some keys out, so its verdict counts only while they have their defaults."""
    settings = vehicle.controller
    weights = [sorted(part.items()) for part in (settings.track, settings.effort, settings.smoothing)]
    limits = [(signal.min, signal.max) for signal in vehicle.signals]
    inputs = [(signal.controlled, signal.max_rate) for signal in vehicle.inputs]
    keys = weights, limits, inputs, settings.horizon, settings.predictor, settings.observer, settings.delay
    unjudged = settings.adapt or settings.dither or any(state.noise is not None for state in vehicle.states)
    return "" if unjudged else _digest(repr(keys))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
