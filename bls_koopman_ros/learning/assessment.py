"""What a user should know before trusting a model: weak data, weak results, and which way inputs act."""

from collections.abc import Sequence

import numpy as np

from ..koopman.model import KoopmanModel
from ..vehicle import Vehicle
from .directions import listed
from .episodes import Episode, sample, steps
from .feedback import Origins
from .validation import Comparison

SHORT_LOG = 500  # steps
_WORDS = {"depth": ("deeper", "shallower"), "speed": ("faster", "slower")}


def data_warnings(vehicle: Vehicle, episodes: Sequence[Episode]) -> list[str]:
    """Warn of a recording that cannot teach much."""
    warnings, followers, (states, inputs) = [], [], sample(episodes)
    if steps(episodes) < SHORT_LOG:
        warnings.append(
            f"short recording: {steps(episodes)} steps give only a small, uncertain model. Record for longer."
        )
    for signal, values, fed_back in zip(vehicle.inputs, inputs.T, Origins.of(episodes).fed_back, strict=True):
        span = signal.max - signal.min if np.isfinite(signal.max - signal.min) else np.abs(values).max()
        if values.std() <= 0.02 * span:
            warnings.append(
                f"{signal.name} barely moved (standard deviation {values.std():.3g}), so its effect is poorly known. "
                "Record a run that uses more of its range."
            )
        elif fed_back and signal.controlled:
            followers.append(signal.name)
        if values.min() < signal.min - span or values.max() > signal.max + span:
            warnings.append(
                f"{signal.name} was recorded far outside its min and max. Check its scale: degrees or radians?"
            )
    if followers:
        warnings.append(
            f"{listed(followers)} followed the states, as under feedback control. That hides much of an input's "
            "effect; a recording with added steps shows more."
        )
    for state, values in zip(vehicle.states, states.T, strict=True):
        if np.ptp(values) == 0:
            warnings.append(f"{state.name} never changed. Check its field or column, or remove it.")
    return warnings


def result_warnings(comparison: Comparison, model: KoopmanModel) -> list[str]:
    """Warn of a model that does not beat its baselines."""
    ours, warnings = comparison.score("relifted"), []
    if ours > 0.8:
        warnings.append(
            "the model is little or no better than the baseline of holding the last value. Do not fly it: "
            "check that the inputs are the ones that drove the vehicle, and that the period suits it."
        )
    if model.lifting.nodes and "linear" in comparison.predictions and ours > 0.97 * comparison.score("linear"):
        warnings.append("the model is no better than the linear baseline. Its nodes add nothing here.")
    return warnings


def directions(model: KoopmanModel, vehicle: Vehicle) -> list[str]:
    """Say which way each input moves each tracked state, or each state if none is tracked."""
    count, data, horizon = len(model.state_names), model.statistics, model.provenance.get("horizon", 40)
    mean = data.mean[count:]
    nudges = np.diag((data.high - data.low)[count:] / 8)
    inputs = np.repeat(np.vstack([mean + nudges, mean - nudges])[:, None], horizon, axis=1)
    augmented = np.tile(model.first_augmented(data.mean[:count], mean), (len(inputs), 1))
    raised, lowered = np.split(model.roll(augmented, inputs)[:, -1], 2)
    lines = []
    for index, state in enumerate(vehicle.states):
        if state.name in (vehicle.controller.track or model.state_names):
            effects = (raised - lowered)[:, index] / 2
            for signal, effect, nudge in zip(vehicle.inputs, effects, np.diag(nudges), strict=True):
                word = _WORDS.get(state.name, (f"{state.name} rises", f"{state.name} falls"))[int(effect < 0)]
                if abs(effect) <= 0.1 * np.abs(effects).max():
                    word = f"little effect on {state.name}"
                size = f"{state.name} {effect:+.3g} {state.unit} in {horizon * model.period:g} s"
                size += f" for {nudge:+.3g} {signal.unit}"
                lines.append(f"positive {signal.name}: {word} ({' '.join(size.split())})")
    return lines
