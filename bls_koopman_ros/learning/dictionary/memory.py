"""The memories that the search tries."""

from collections.abc import Sequence
from dataclasses import replace

from ...koopman.memory import Memory
from ...vehicle import Vehicle
from ..data.episodes import steps
from ..policy import Policy

INPUT_LAGS = (0.7, 2.0, 6.0, 15.0)  # periods
SLOW_INPUT_LAGS = (0.7, 3.0, 10.0, 30.0, 90.0)
STATE_LAGS = (2.0, 10.0)
DELAYS = (1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20)


def stated_memory(vehicle: Vehicle, input_lags: tuple[float, ...], state_lags: tuple[float, ...]) -> Memory:
    """Return the memory with these lags, in periods, but for what the `model:` section states."""
    settings, period = vehicle.model, vehicle.period
    if settings.input_lags is not None:
        input_lags, state_lags = tuple(lag / period for lag in settings.input_lags), ()
    if settings.state_lags is not None:
        state_lags = tuple(lag / period for lag in settings.state_lags)
    delay = round((settings.input_delay or 0) / period)
    return Memory(len(vehicle.states), len(vehicle.inputs), input_lags, state_lags, delay)


def lag_options(vehicle: Vehicle, policy: Policy) -> list[Memory]:
    """List the memories that the settings allow and the data can support, smallest first."""
    options: list[tuple[tuple[float, ...], tuple[float, ...]]] = [((), ()), ((2.0,), ()), ((2.0,), (2.0,))]
    options += [(INPUT_LAGS, ()), (INPUT_LAGS, STATE_LAGS), *[(SLOW_INPUT_LAGS, STATE_LAGS)] * policy.slow_lags]
    memories = dict.fromkeys(stated_memory(vehicle, *lags) for lags in options)
    first, *larger = sorted(memories, key=lambda memory: memory.size)
    return [first, *(memory for memory in larger if 6 * (len(vehicle.signals) + memory.size) < steps(policy.sample))]


def delay_options(vehicle: Vehicle, policy: Policy, memory: Memory, found: Sequence[int]) -> list[Memory]:
    """List a memory with each delay that the settings allow and the data can support, shortest first.

    Those `found` by sliding the inputs along the states are listed however little data there is.
    """
    if vehicle.model.input_delay is not None or vehicle.model.input_lags is not None:
        return [memory]
    delays = [delay for delay in DELAYS if 300 * delay * memory.inputs < steps(policy.sample)]
    return [replace(memory, delay=delay) for delay in sorted({0, *delays, *found})]
