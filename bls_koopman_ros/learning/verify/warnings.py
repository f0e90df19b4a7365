"""The trainer's warnings of weak data and weak results."""

from collections.abc import Sequence

import numpy as np

from ...koopman.model import KoopmanModel
from ...vehicle import Vehicle
from ..data.episodes import Episode, sample, steps
from ..data.scores import Comparison
from ..preprocess.feedback import Origins
from ..preprocess.input_subspace import listed

SHORT_LOG = 500  # steps


def data_warnings(vehicle: Vehicle, episodes: Sequence[Episode]) -> list[str]:
    """Warn of a recording that cannot teach much."""
    warnings, followers, (states, inputs) = [], [], sample(episodes)
    if steps(episodes) < SHORT_LOG:
        warnings.append(
            f"short recording: {steps(episodes)} steps give only a small, uncertain model. Record for longer."
        )
    for signal, values, fed_back in zip(vehicle.inputs, inputs.T, Origins.of(episodes, vehicle).fed_back, strict=True):
        span = signal.max - signal.min if np.isfinite(signal.max - signal.min) else np.abs(values).max()
        if values.std() <= 0.02 * span:
            warnings.append(
                f"{signal.name} barely moved (standard deviation {values.std():.3g}), so its effect is poorly known. "
                "Record a run that uses more of its range."
            )
        elif fed_back and signal.controlled:
            followers.append(signal.name)
        if signal.controlled and signal.limited and (doubt := signal.doubtful_rest):
            warnings.append(doubt)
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
    if model.provenance.get("delay_at_edge"):
        warnings.append(
            f"the best input delay, {model.memory.delay * model.period:g} s, is at the edge of those tried, and the "
            "true one may be longer. Check the topics' clocks; then lengthen the period, or record longer runs."
        )
    return warnings
