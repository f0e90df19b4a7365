"""Whether a model is fit to fly. The trainer stores its verdict in the model file, for the node to show."""

import hashlib
from dataclasses import asdict, dataclass, field
from typing import Any

from ..vehicle import Vehicle


@dataclass(frozen=True)
class Reason:
    """Why a model is not ready, and what would mend it."""

    cause: str
    mend: str
    flown: bool = False  # a trial flight showed it, so another fit of the same data may do better


@dataclass(frozen=True)
class Verdict:
    """`checked` lists the evidence, and `unchecked` what could not be had."""

    reasons: list[Reason] = field(default_factory=list)
    checked: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)

    @property
    def ready(self) -> bool:
        return not self.reasons

    @property
    def flown(self) -> bool:
        return any(reason.flown for reason in self.reasons)

    @property
    def line(self) -> str:
        """The verdict in one line."""
        if self.reasons:
            return f"not ready: {self.reasons[0].cause}. To mend it, {self.reasons[0].mend}."
        return "ready to fly" + ", as far as could be checked" * bool(self.unchecked)

    def as_json(self) -> dict[str, Any]:
        return {"ready": self.ready, "verdict": self.line, **asdict(self)}

    def stored(self, vehicle: Vehicle) -> dict[str, Any]:
        """Return the entry for a model's provenance."""
        return {"ready": self.ready, "line": self.line, "settings": _fingerprint(vehicle)}


def recall(provenance: dict[str, Any], vehicle: Vehicle) -> tuple[bool | None, str]:
    """Return the trainer's verdict, and its line. It is None where this model and these settings were not judged."""
    stored = provenance.get("verdict")
    if not isinstance(stored, dict):
        return None, "not checked: this model holds no verdict. Run 'bls-koopman check'."
    if stored.get("settings") != _fingerprint(vehicle):
        line = f"not checked with these settings: run 'bls-koopman check'. As trained, {stored.get('line')}"
        return None, line
    return bool(stored.get("ready")), str(stored.get("line"))


def _fingerprint(vehicle: Vehicle) -> str:
    """Sum up the keys that a verdict depends on."""
    settings = vehicle.controller
    weights = [sorted(part.items()) for part in (settings.track, settings.effort, settings.smoothing)]
    limits = [(signal.min, signal.max) for signal in vehicle.signals]
    inputs = [(signal.controlled, signal.max_rate) for signal in vehicle.inputs]
    keys = weights, limits, inputs, settings.horizon, settings.predictor, settings.observer, settings.delay
    return hashlib.sha256(repr(keys).encode()).hexdigest()[:16]
