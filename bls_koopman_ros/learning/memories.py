"""The memories that the search tries."""

from dataclasses import replace

from ..koopman.memory import Memory
from ..vehicle import Vehicle
from .episodes import steps
from .policy import Policy

INPUT_LAGS = (0.7, 2.0, 6.0, 15.0)  # periods
SLOW_INPUT_LAGS = (0.7, 3.0, 10.0, 30.0, 90.0)
STATE_LAGS = (2.0, 10.0)
DELAYS = (1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20)


def lag_options(vehicle: Vehicle, policy: Policy) -> list[Memory]:
    """List the memories that the settings allow and the data can support, smallest first."""
    settings, period = vehicle.model, vehicle.period
    options: list[tuple[tuple[float, ...], tuple[float, ...]]] = [((), ())]
    if settings.input_lags is None:
        options += [((2.0,), ()), ((2.0,), (2.0,)), (INPUT_LAGS, ()), (INPUT_LAGS, STATE_LAGS)]
        options += [(SLOW_INPUT_LAGS, STATE_LAGS)] * policy.slow_lags
    else:
        options = [(tuple(lag / period for lag in settings.input_lags), ())]
    if settings.state_lags is not None:
        options = [(lags, tuple(lag / period for lag in settings.state_lags)) for lags, _ in options]
    shape, delay = (len(vehicle.states), len(vehicle.inputs)), round((settings.input_delay or 0) / period)
    first, *larger = sorted(
        (Memory(*shape, *lags, delay) for lags in dict.fromkeys(options)), key=lambda memory: memory.size
    )
    return [first, *(memory for memory in larger if 6 * (sum(shape) + memory.size) < steps(policy.sample))]


def delay_options(vehicle: Vehicle, policy: Policy, memory: Memory) -> list[Memory]:
    """List a memory with each delay that the settings allow and the data can support, shortest first."""
    if vehicle.model.input_delay is not None or vehicle.model.input_lags is not None:
        return [memory]
    delays = [delay for delay in DELAYS if 300 * delay * memory.inputs < steps(policy.sample)]
    return [replace(memory, delay=delay) for delay in (0, *delays)]
