"""State estimation: sensor checks, the observer, and bridging of missed periods."""

import math
from collections import deque
from collections.abc import Callable, Collection, Mapping
from copy import copy
from functools import partial
from operator import itemgetter

import numpy as np

from ...arrays import Array
from ...koopman.model import KoopmanModel
from ...koopman.tangent import Tangent
from ...vehicle import State, Vehicle, names
from ..scales import LARGEST, sensor_noise, watch_stride
from .clock import BACK, Clock
from .estimate import Estimate, Findings
from .jumps import Jumps
from .observer import Follower, Observer
from .plane_observer import PlaneObserver
from .sensors import SensorChecks

RECKONING = 10.0  # s for which a path is followed with no position, before that is an alarm


class Estimator:
    """Call `update` or `coast` once a period, with the command that was sent in the period before.

    `adaptation` is the pace of the observer's disturbance. At zero there is no observer.
    """

    def __init__(self, model: KoopmanModel, vehicle: Vehicle, tangent: Tangent, adaptation: float) -> None:
        self._model, self._tangent, self._built_for = model, tangent, _structure(vehicle, adaptation)
        observer = partial(PlaneObserver if model.plane else Observer, adaptation=adaptation)
        self._kind: Callable[..., Follower] = observer if adaptation else Follower
        self._noise = sensor_noise(model, vehicle)
        self._measured, self._count = names(vehicle.measured), len(vehicle.states)
        self._pick = itemgetter(*self._measured) if len(self._measured) > 1 else lambda row: (row[self._measured[0]],)
        self._order = np.argsort(np.argsort([not signal.controlled for signal in vehicle.inputs], kind="stable"))
        self._delay = vehicle.delay_steps
        self._patience, self._stride = vehicle.patience, watch_stride(vehicle)
        self._sent: deque[list[float]] = deque(maxlen=self._delay + 1)  # the newest is last
        self._observer: Follower | None = None
        self._others: list[float] = []
        self._clock, self.sensors = Clock(vehicle), SensorChecks(model, vehicle, self._noise)
        self._blind = self._unwatched = 0  # steps since the last good state, and since `miss` was last sampled
        self.free_response: Array | None = None  # the next state with no input, where the planner gets it for free
        self.findings, self._jumps = Findings(), Jumps(model)
        self.steered: Collection[str] = ()  # the states that a path is followed by
        self.commands_known = True  # else the model cannot tell what a sensor should show
        self.configure(vehicle)

    def suits(self, vehicle: Vehicle, adaptation: float) -> bool:
        """Return whether `configure` can take this vehicle. If not, a new estimator must take over."""
        return _structure(vehicle, adaptation) == self._built_for

    def configure(self, vehicle: Vehicle) -> None:
        """Take a vehicle that `suits`, and keep all that is known."""
        self._vehicle, self._optional = vehicle, {state.name for state in vehicle.states if state.optional}
        self._absent = {
            signal.name: {raw * signal.scale + signal.offset for raw in signal.absent_values}
            for signal in vehicle.measured
            if signal.absent
        }

    def take_over(self, earlier: "Estimator", sent: list[float]) -> None:
        """Go on from another estimator's estimate, its clock, and what it knows of the sensors."""
        self._clock, self._blind, self._unwatched = earlier._clock, earlier._blind, earlier._unwatched
        self._jumps = earlier._jumps
        self._others, self.findings, self.free_response = earlier._others, earlier.findings, earlier.free_response
        if earlier._observer is not None:
            self._restart(earlier._observer.augmented[: self._count], sent)[0].take_over(earlier._observer)
            self._sent.extend([*[earlier._sent[0]] * (self._sent.maxlen or 1), *earlier._sent])
        self.sensors.take_over(earlier.sensors)

    def update(
        self, measured: Mapping[str, float], time: float | None, held: Collection[str], sent: list[float]
    ) -> Estimate | None:
        """Return the estimate, or None with the reason in `findings`."""
        values, periods = self._read(self._without_absent(measured) if self._absent else measured), 1
        if values and time is not None and not (periods := self._clock.periods(time)):
            values = self._refuse("it is not newer than the last")
        if not values:
            self.coast(sent)
            return None
        self._unwatched += 1
        return self._estimate(values, periods, held, sent)

    def overruled(self) -> None:
        """Take note that the last command was not the one that acted."""

    def changes(self) -> list[str]:
        """Say in words how the vehicle has been found to differ from its model."""
        return []

    def coast(self, sent: list[float], silent: bool = False) -> None:
        """Let a period pass with no measurement. `silent` says that the time-out has passed already."""
        self._blind += self._patience + 1 if silent and self._blind <= self._patience else 1
        self._pass_period(sent)

    def _without_absent(self, measured: Mapping[str, float]) -> dict[str, float]:
        """A node has left these out already. A caller in Python may have scaled them like any other value."""
        return {name: value for name, value in measured.items() if value not in [*self._absent.get(name, ())]}

    def _read(self, measured: Mapping[str, float]) -> list[float]:
        """Return the measured signals, with NaN for an optional one that is missing, or nothing if one is unusable."""
        try:  # the usual case, in half the time
            values = list(map(float, self._pick(measured)))
            if math.hypot(*values) < LARGEST:
                return values
        except (KeyError, TypeError, ValueError, OverflowError):
            pass
        values = []
        for name in self._measured:
            try:
                value = float(measured[name])
            except (KeyError, TypeError, ValueError, OverflowError):
                if name not in self._optional:
                    return self._refuse(f"{name} is missing or not a number")
                value = math.nan
            if not -LARGEST < value < LARGEST:
                if name not in self._optional or self._needs_a_fix(name):
                    return self._refuse(f"{name} is {value:g}")
                value = math.nan
            values.append(value)
        return values

    def _refuse(self, reason: str) -> list[float]:
        self.findings.fault = f"state rejected: {reason}"
        return []

    def _needs_a_fix(self, name: str) -> bool:
        """A position that is flown by can be dead-reckoned, but only from a first sample."""
        state = self._vehicle.states[self._model.state_names.index(name)]
        return self._observer is None and state.invariant and self._matters(state)

    def _matters(self, state: State) -> bool:
        return not state.invariant or state.limited or state.name in (*self._vehicle.controller.track, *self.steered)

    def _estimate(self, values: list[float], periods: int, held: Collection[str], sent: list[float]) -> Estimate | None:
        doubts = self.sensors.look(values)
        return self._filter(values, doubts, periods, held, sent)

    def _filter(
        self, values: list[float], doubts: bool, periods: int, held: Collection[str], sent: list[float]
    ) -> Estimate | None:
        state = np.array(values[: self._count])
        self._pass_period(sent)
        afresh = periods != 1 and not self._bridge(state, periods, sent)
        self._others, observer = values[self._count :], self._observer
        if observer is None or self._blind > self._patience:
            if observer is not None and not afresh:
                self._jumps.unseen += self._blind
                self._jumps.note(observer.innovation(state) * self._model.invariant, self.sensors.gauges)
            self._jumps.unseen[:] = 0
            observer, state = self._restart(state, sent)
        elif doubts or held:
            state = self._correct_with_care(observer, state, held)
        else:
            observer.correct(state)
        self._blind = 0
        if (doubts or self.findings.warnings or self._clock.step or self._jumps.fresh) and not self._report():
            return None
        miss = None
        if self._unwatched >= self._stride:
            self._unwatched, miss = 0, observer.miss
        augmented = observer.ahead(self._in_flight()) if self._delay else observer.augmented
        estimate = Estimate(augmented.tolist(), observer.disturbance, state.tolist(), self._others, miss, afresh)
        estimate.held, estimate.filtered = bool(held), observer.augmented
        if self._jumps.fresh:
            estimate.jumps, self._jumps.fresh = self._jumps.fresh, {}
        return estimate

    def _pass_period(self, sent: list[float]) -> None:
        """Move the estimate on by one period of the command that was acting."""
        self._sent.extend([sent] * (1 if self._sent else self._sent.maxlen or 1))
        if self._observer is not None and self._blind <= self._patience:
            acting = self._all_inputs(self._sent[-1 - self._delay])
            self._observer.advance(acting, None if self._delay else self.free_response)
        self.free_response = None

    def _in_flight(self) -> list[list[float]]:
        return [self._all_inputs(self._sent[back]) for back in range(-self._delay, 0)]

    def _bridge(self, state: Array, periods: int, sent: list[float]) -> bool:
        """Pass the further periods that the time claims, unless the state shows none. Say if it is the same run."""
        missed, direct = periods - 1 - self._blind, self._observer
        if direct is None or (periods != BACK and missed <= 0):
            return True
        if periods == BACK:
            if not direct.leaps(state).any():
                self._clock.doubt()
                return True
            self._blind = self._patience + 1
            return False
        blind, before = self._blind, self._sent.copy()
        self._observer = bridged = copy(direct)
        self._blind += missed
        for _ in range(min(missed, self._patience + self._delay)):
            self._pass_period(sent)
        likelier = self._blind > self._patience or direct.misfit(state) < bridged.misfit(state)
        if likelier and blind <= self._patience and self.sensors.fits(direct.innovation(state)):
            self._observer, self._blind, self._sent = direct, blind, before
            self._clock.doubt()
        else:
            self._clock.believe()
        return True

    def _restart(self, state: Array, sent: list[float]) -> tuple[Follower, Array]:
        """Believe a measurement outright: the first, or the first after a silence."""
        self.sensors.restart(state)
        missing = np.array([gauge.lost or gauge.frozen for gauge in self.sensors.gauges])
        guess = self._model.statistics.mean if self._observer is None else self._observer.augmented
        state = np.where(missing, guess[: self._count], state)
        inputs = np.array(self._all_inputs(sent))
        self._observer = self._kind(self._model, self._tangent, self._noise, state, inputs, missing)
        return self._observer, state

    def _correct_with_care(self, observer: Follower, state: Array, held: Collection[str]) -> Array:
        """Correct by the samples that pass the checks. Return the state, with the estimate in place of the others."""
        leaps = observer.leaps(state) & self._model.invariant
        screening = self.sensors.judge(state, observer.innovation(state), leaps, held, 1 + self._blind)
        slow = np.array([name in held for name in self._model.state_names]) & ~np.isnan(state)
        state = np.where(screening.usable | slow, state, observer.augmented[: self._count])
        if screening.jumped.any():
            self._jumps.note(np.where(screening.settled, observer.innovation(state), 0.0), self.sensors.gauges)
            observer.move(np.where(screening.jumped, observer.innovation(state), 0.0))
        missing = np.array([gauge.lost or gauge.frozen for gauge in self.sensors.gauges])
        self._jumps.unseen = np.where(
            missing, np.maximum(self._jumps.unseen + 1, [gauge.standing for gauge in self.sensors.gauges]), 0.0
        )
        fresh = screening.usable & ~slow
        bias = observer.bias
        observer.correct(state, None if fresh.all() else fresh)
        for freeze in self.sensors.follow(observer.miss, bias) if self.commands_known else ():
            observer.move(freeze.distance * (np.arange(self._count) == freeze.index))
            observer.unlearn(freeze.index, freeze.bias)
        observer.miss = observer.miss * (screening.usable | slow)
        return state

    def _report(self) -> bool:
        """Say what is wrong with the sensors and the clock, and whether flight can go on."""
        self.findings, flying = Findings(), True
        if not 0 <= self._clock.step <= self._vehicle.timeout:  # a short step ahead is a few lost states
            self.findings.warnings.append(f"the states' clock stepped by {self._clock.step:+.4g} s")
        self._clock.step = 0.0
        track = self._vehicle.controller.track
        if jumps := self._jumps.alarms(
            [state for state in self._vehicle.states if track.get(state.name) or state.name in self.steered]
        ):
            self.findings.warnings += jumps
            self.findings.alarms["jump"] = jumps[0]
        for state, gauge, unseen in zip(self._vehicle.states, self.sensors.gauges, self._jumps.unseen, strict=True):
            if gauge.lost and state.name in self.steered and unseen * self._vehicle.period > RECKONING:
                text = f"sensor_fault: {state.name} has been lost for over {RECKONING:g} s"
                self.findings.warnings.append(f"{text}; flying on its estimate")
                self.findings.alarms["sensor_fault"] = text
            elif gauge.lost:
                self.findings.warnings.append(f"{state.name} is lost; flying on its estimate")
            elif gauge.frozen:
                text = f"sensor_fault: {state.name} is frozen at {gauge.last:.6g}, though it should be moving"
                spare = state.optional or not self._matters(state)
                self.findings.warnings.append(text + ("; flying on its estimate" if spare else ""))
                if not spare:
                    self.findings.fault, flying = f"state rejected: {state.name} is frozen", False
                if not spare or (state.invariant and self._matters(state)):  # a position's estimate drifts without end
                    self.findings.alarms["sensor_fault"] = text
        return flying

    def _all_inputs(self, command: list[float]) -> list[float]:
        if not self._others:
            return command
        inputs = command + self._others
        return [inputs[index] for index in self._order]


def _structure(vehicle: Vehicle, adaptation: float) -> object:
    """Return the settings that an estimator's matrices and buffers are made for."""
    return adaptation, vehicle.delay_steps, [state.noise for state in vehicle.states], set(vehicle.controller.track)


class DirectEstimator(Estimator):
    """The paper's: with no memory, filter or delay, a sound measurement is the estimate.

    The planner's free response is all that a later step needs of this one, so only a doubt or a sample of `miss`
    takes longer.
    """

    def _estimate(self, values: list[float], periods: int, held: Collection[str], sent: list[float]) -> Estimate | None:
        doubts, observer = self.sensors.look(values), self._observer
        plain = periods == 1 and not (doubts or held or self._blind or self.findings.warnings or self._clock.step)
        if not (plain and observer and self._unwatched < self._stride and self.free_response is not None):
            return self._filter(values, doubts, periods, held, sent)
        if self._others:
            values, self._others = values[: self._count], values[self._count :]
        return Estimate(values, observer.disturbance, values, self._others)
