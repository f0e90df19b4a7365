"""Memory: a delay line and filters of the inputs and the states, for lags and for states that are not measured."""

from collections.abc import Iterator
from dataclasses import replace

from ...vehicle import Vehicle
from .recipe import Offer, Recipe

Lags = tuple[float, ...]  # periods

INPUT_LAGS: tuple[Lags, ...] = ((), (0.7, 3.0), (0.7, 3.0, 10.0), (0.7, 3.0, 10.0, 30.0, 90.0))
STATE_LAGS: tuple[Lags, ...] = ((), (2.0,), (2.0, 10.0))
USUAL = 1  # the input lags that the search begins with
STEPS_EACH = 10  # of the recording, for each entry of the augmented state and for each period of the slowest lag


def stated_lags(vehicle: Vehicle, input_lags: Lags, state_lags: Lags) -> tuple[Lags, Lags]:
    """Return these lags, but for what the `model:` section states."""
    settings, period = vehicle.model, vehicle.period
    if settings.input_lags is not None:
        input_lags, state_lags = tuple(lag / period for lag in settings.input_lags), ()
    if settings.state_lags is not None:
        state_lags = tuple(lag / period for lag in settings.state_lags)
    return input_lags, state_lags


def lag_options(vehicle: Vehicle, steps: int) -> list[tuple[Lags, Lags]]:
    """List the lags that the settings allow and the data can bear, beginning with the least.

    Thrusters that are known to lag keep their lags. Predictions seconds ahead hardly miss them, but the margins do.
    """

    def bearable(input_lags: Lags, state_lags: Lags) -> bool:
        size = len(vehicle.inputs) * (1 + len(input_lags)) + len(vehicle.states) * (1 + len(state_lags))
        return STEPS_EACH * max(size, *input_lags, *state_lags, 0) < steps

    pairs = [(inputs, states) for states in STATE_LAGS for inputs in INPUT_LAGS]
    first, *larger = dict.fromkeys(stated_lags(vehicle, *lags) for lags in pairs)
    options = [first, *(lags for lags in larger if bearable(*lags))]
    lagging = vehicle.autopilot or any(signal.lag for signal in vehicle.inputs)
    return [lags for lags in options if lags[0] or not lagging] or options


def usual_lags(vehicle: Vehicle, steps: int, place: int = USUAL) -> tuple[Lags, Lags]:
    """Return the lags that the search begins with."""
    options = lag_options(vehicle, steps)
    along = [lags for lags in options if lags[1] == options[0][1]]
    return [along[0], *(lags for lags in along if len(lags[0]) <= len(INPUT_LAGS[place]))][-1]


def ample_lags(vehicle: Vehicle, steps: int) -> tuple[Lags, Lags]:
    """Return the lags for whole batches of nodes, which make the unmeasured states out of them."""
    return usual_lags(vehicle, steps, USUAL + 1)


def memories(offer: Offer) -> Iterator[Recipe]:
    """Try each delay. Then walk to fewer input lags, to more, and to more state lags, while each step leads."""
    for delay in range(offer.delays):
        yield replace(offer.leader(), delay=delay)
    options = lag_options(offer.vehicle, offer.steps)
    yield replace(offer.leader(), input_lags=options[0][0], delay=offer.delays - 1)  # lags can pass for a pure delay
    first = offer.leader()
    along = [lags for lags in options if lags[1] == first.state_lags]
    place = along.index((first.input_lags, first.state_lags))
    yield from _walk(offer, along[:place][::-1])
    yield from _walk(offer, along[place + 1 :])
    yield from _walk(offer, [lags for lags in options if lags[0] == offer.leader().input_lags][1:])


def _walk(offer: Offer, path: list[tuple[Lags, Lags]]) -> Iterator[Recipe]:
    for input_lags, state_lags in path:
        yield (recipe := replace(offer.leader(), input_lags=input_lags, state_lags=state_lags))
        if offer.leader() != recipe:
            return
