"""What the studies share: a model from a new recording, and a plot of flights."""

from collections.abc import Mapping
from pathlib import Path

from ..control.excitation import Exciter
from ..koopman.model import KoopmanModel
from ..learning.train import train
from ..reports.figures import save, time_plot
from ..simulation.flight import Flight, excite
from ..simulation.presets import Preset
from ..vehicle import Vehicle


def plot_flights(flights: Mapping[str, Flight], titles: Mapping[str, str], path: Path) -> None:
    """Write a panel for each signal in `titles`, with a curve for each flight."""
    rows = [
        (title, {name: flight.curve(signal) for name, flight in flights.items()}) for signal, title in titles.items()
    ]
    save(time_plot(rows), path)


def learn(preset: Preset, vehicle: Vehicle, seed: int, duration: float = 1200) -> KoopmanModel:
    """Train on one new recording."""
    flight = excite(preset.simulator(seed=seed), Exciter(vehicle, seed), duration)
    return train(vehicle, [flight.episode(vehicle)], seed).model
