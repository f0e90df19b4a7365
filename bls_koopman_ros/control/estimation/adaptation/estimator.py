"""The estimator that adapts: it feeds the filter the inputs as they now act, and watches its innovations."""

import math
from collections import deque
from collections.abc import Collection

import numpy as np

from ....arrays import Array, wrap
from ....koopman.model import KoopmanModel
from ....koopman.tangent import Tangent
from ....vehicle import MAX_DELAY_STEPS, Vehicle
from ...scales import LARGEST, jitter
from ..estimate import Effects, Estimate
from ..estimator import Estimator
from ..observer import Follower, Observer
from .actuators import Actuators
from .channels import Channels
from .swell import WAVES, Swell

LONGEST_DELAY, FEWEST_DELAYS = 1.5, 6  # s; periods
DECIDE_EVERY, LOOK_EVERY = 5, 20  # steps of manoeuvre; samples
DOUBTFUL = 10.0  # s before a sensor is found frozen, in which nothing should have been learned


class AdaptingEstimator(Estimator):
    """All that it learns is lost with it, on a reset."""

    def __init__(self, model: KoopmanModel, vehicle: Vehicle, tangent: Tangent, adaptation: float) -> None:
        super().__init__(model, vehicle, tangent, adaptation)
        count, self._channels = self._count, Channels.of(model, vehicle)
        longest = min(max(round(LONGEST_DELAY / vehicle.period), FEWEST_DELAYS), MAX_DELAY_STEPS)
        self._sent = deque(maxlen=self._delay + longest + 1)
        self._actuators = Actuators(count, self._channels.tied, longest)
        self._columns = np.eye(len(vehicle.inputs))[:, [signal.controlled for signal in vehicle.inputs]]
        self._effects: Effects | None = None
        noise = jitter(model, vehicle)
        self._swells = {
            index: Swell(noise.item(index), self._stride)
            for index, state in enumerate(vehicle.states)
            if state.invariant and state.name in vehicle.controller.track
        }
        # A watched sample moves its position, and unlike the others is kept out of the memory that stands for a rate.
        self._believed = tangent.increment_matrix.copy()
        self._believed[count:, list(self._swells)] = 0
        self._past = deque([(self._actuators.gains, 0)], max(2, round(DOUBTFUL / vehicle.period / DECIDE_EVERY)))
        self._parts = self._apart = self._samples = np.zeros(0)
        self._periods = self._steps = self._counted = 0
        self._obeyed = True

    def take_over(self, earlier: Estimator, sent: list[float]) -> None:
        super().take_over(earlier, sent)
        if isinstance(earlier, AdaptingEstimator):
            self._actuators, self._past = earlier._actuators, earlier._past
            self._swells |= {index: swell for index, swell in earlier._swells.items() if index in self._swells}
            self._actuators.interrupt()
            self._take_up()

    def overruled(self) -> None:
        self._obeyed = False

    def changes(self) -> list[str]:
        vehicle, actuators = self._vehicle, self._actuators
        pairs = zip(self._channels.names, actuators.gains.tolist(), strict=True)
        words = [f"{name}: {gain:.{1 + (gain < 0.1)}f} of its trained effect" for name, gain in pairs if gain != 1]
        words += [f"commands act {actuators.delay * vehicle.period:.3g} s later than in training"] * bool(
            actuators.delay
        )
        for index, swell in self._swells.items():
            state = vehicle.states[index]
            for wave in filter(None, swell.waves):
                height, period = f"{wave.height:.2g} {state.unit}".strip(), math.tau / wave.turn * vehicle.period
                words.append(f"{state.name}: a swell of {height} every {period:.1f} s is not chased")
        return words

    @property
    def _frozen(self) -> bool:
        return any(gauge.frozen for gauge in self.sensors.doubted)

    def _all_inputs(self, command: list[float]) -> list[float]:
        return super()._all_inputs(self._effects.of(command).tolist() if self._effects else command)

    def _pass_period(self, sent: list[float]) -> None:
        super()._pass_period(sent)
        self._periods += 1

    def _restart(self, state: Array, sent: list[float]) -> tuple[Follower, Array]:
        observer, state = super()._restart(state, sent)
        assert isinstance(observer, Observer)
        observer.make_room_for_waves([index for index in self._swells for _ in range(WAVES)])
        self._tune_waves(observer)
        self._parts = np.zeros(
            (len(observer.augmented) + self._count + len(observer.waves), len(self._channels.names) + 1)
        )
        self._apart, self._samples = np.zeros(len(self._parts)), state
        for swell in self._swells.values():
            swell.forget()
        return observer, state

    def _estimate(self, values: list[float], periods: int, held: Collection[str], sent: list[float]) -> Estimate | None:
        estimate, observer = super()._estimate(values, periods, held, sent), self._observer
        assert isinstance(observer, Observer)
        self._watch_sensors(observer, np.array(values[: self._count]))
        if self._obeyed and self._periods == 1 and observer.correction and self._sensors_are_sound():
            self._watch_actuators(observer)
        else:
            self._parts[:] = 0
            self._actuators.interrupt()
        self._periods, self._obeyed = 0, True
        if estimate:
            estimate.effects = self._effects
        return estimate

    def _report(self) -> bool:
        flying = super()._report()
        self._report_swings()
        return flying

    def _report_swings(self) -> None:
        for index, swell in self._swells.items():
            if swell.own_swing and self.commands_known and "oscillation" not in self.findings.alarms:
                name, size = self._model.state_names[index], 2 * swell.own_swing
                text = f"oscillation: {name} keeps swinging, by {size:.2g} from peak to peak"
                self.findings.warnings.append(text)
                self.findings.alarms["oscillation"] = text

    def _sensors_are_sound(self) -> bool:
        if not self.sensors.suspects_a_freeze():
            return True
        if self._frozen and len(self._past) > 1:
            self._actuators.gains, self._actuators.delay = self._past[0]
            self._past = deque([self._past[0]], self._past.maxlen)
            self._actuators.forget()
            self._take_up()
        return False

    def _watch_actuators(self, observer: Observer) -> None:
        """Carry each input's own part in the filter's vector, and last the part of those that the filter was given."""
        assert observer.correction
        (seen, innovation, spread, gain), channels = observer.correction, self._channels
        latest, acting = self._sent[-1 - self._vehicle.delay_steps], self._sent[-1 - self._delay]
        given = (self._effects.of(acting) if self._effects else acting) - channels.pivots
        inputs = self._columns.dot(
            np.column_stack([channels.unmixer * channels.mixer.dot(latest - channels.pivots), given])
        )
        self._parts = observer.carried(self._parts, inputs)
        sensed = observer.sensed(self._parts).copy()
        self._parts -= gain.T.dot(sensed[seen])
        self._counted += self._actuators.add(sensed[:, :-1], innovation + sensed[seen, -1], spread.diagonal(), seen)
        if self._counted >= DECIDE_EVERY:
            self._counted, before = 0, self._actuators.gains
            self._past.append((before, self._actuators.delay))
            self._actuators.decide()
            # What the filter has put down to a disturbance now belongs to the gains.
            change = self._parts[:, :-1].dot(self._actuators.gains - before)
            observer.shift(change)
            self._parts[:, -1] += change
            self._take_up()

    def _take_up(self) -> None:
        gains, delay = self._actuators.gains, self._actuators.delay
        self._effects = self._channels.effects(gains, delay) if delay or (gains != 1).any() else None
        self._delay = self._vehicle.delay_steps + delay

    def _watch_sensors(self, observer: Observer, samples: Array) -> None:
        """Reckon the watched positions from the other sensors alone, and see how their own samples stray from that.

        The reckoning is kept as its difference from the filter's vector, so that the filter's Jacobians serve it too.
        """
        count, size, usable = self._count, len(observer.augmented), np.zeros(self._count, bool)
        apart = observer.carried(self._apart, np.zeros(len(self._columns)))
        if correction := observer.correction:
            usable[correction.seen] = True
            apart -= correction.innovation.dot(correction.gain)
        usable |= ~self._model.invariant & np.isfinite(samples)  # where the model is far off, good rates pass for wild
        misses = np.where(usable, Follower.innovation(observer, samples) - apart[:count], 0.0)
        apart[:size] += self._believed.dot(misses)
        apart[size : size + count] = -observer.disturbance
        self._apart = apart if np.abs(apart).max() < LARGEST else np.zeros_like(apart)
        samples = np.where(usable, samples, self._samples)
        strays, moves, self._samples = misses.tolist(), (samples - self._samples).tolist(), samples
        self._steps += 1
        for turn, (index, swell) in enumerate(self._swells.items()):
            if self._frozen:  # the waves stay as they are, and are looked for afresh once it is over
                swell.forget()
                continue
            for _ in range(min(self._periods, self._patience) - 1):
                swell.add(0.0, 0.0)
            swell.add(strays[index], wrap(moves[index]) if self._model.wraps[index] else moves[index])
            if self._steps % (LOOK_EVERY * self._stride) == turn:
                swell.look()
                self._report_swings()
                self._tune_waves(observer)

    def _tune_waves(self, observer: Observer) -> None:
        for slot, wave in enumerate(wave for swell in self._swells.values() for wave in swell.waves):
            observer.tune_wave(slot, *((wave.turn, wave.height) if wave else (0.0, 0.0)))
