"""A model's weights as each state's rate of change: a sum of named terms, in the signals' own units."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..koopman.curves import Curves
from ..koopman.model import KoopmanModel
from ..koopman.products import FADE, FADING, PLAIN, SIZE
from ..vehicle import Vehicle

DRAWS = 400  # of each signal, from which a term's size is estimated


@dataclass(frozen=True, order=True)
class Quantity:
    """A signal less its `origin`, and then delayed and low-pass filtered by so many seconds.

    `column` places it in [lifted vector, inputs]. An input has the same column at every lag.
    """

    column: int
    name: str
    origin: float = 0.0
    delay: float = 0.0
    lag: float = 0.0


@dataclass(frozen=True, order=True)
class Factor:
    """A quantity q in one of the forms of `koopman.products`: q, |q| or 1 / (1 + fade |q|)."""

    form: int
    quantity: Quantity
    fade: float = 0.0


Factors = tuple[Factor, ...]  # sorted; the constant has none


@dataclass(frozen=True)
class Equation:
    """One state's change in a step, over the period: the sum of coefficients times factors, and of unnamed `nodes`."""

    terms: dict[Factors, float]
    nodes: int

    def steady(self) -> "Equation":
        """Return the equation for inputs that have been held, where terms that differ only in lag are one."""
        terms: dict[Factors, float] = defaultdict(float)
        for factors, coefficient in self.terms.items():
            held = (replace(each, quantity=replace(each.quantity, delay=0.0, lag=0.0)) for each in factors)
            terms[tuple(sorted(held))] += coefficient
        return Equation(dict(terms), self.nodes)


def bent(curves: Curves) -> Array:
    """Mark the thrusters whose curve is not the straight line."""
    return np.asarray(~np.isclose(curves.thrusts, curves.commands, rtol=1e-6, atol=0).all(axis=1))


class Expansion:
    """Names a model's signals, and undoes their scaling. It holds where the nodes' signals are not clipped."""

    def __init__(self, model: KoopmanModel, vehicle: Vehicle) -> None:
        self._model, self._first_input = model, model.lifting.size
        in_body = model.plane.axes if model.plane else []
        self.states = [f"body({name})" if index in in_body else name for index, name in enumerate(model.state_names)]
        unmixer = np.abs(np.linalg.pinv(model.curves.mixer))
        self.curved = unmixer @ bent(model.curves) > 1e-9 * unmixer.sum(axis=1)
        self._rest = np.where(self.curved, model.curves.rest, [signal.rest for signal in vehicle.inputs])
        self.inputs = [
            Quantity(self._first_input + index, *((f"effect({name})", 0.0) if curved else (name, float(rest))))
            for index, (name, curved, rest) in enumerate(zip(model.input_names, self.curved, self._rest, strict=True))
        ]

    @cached_property
    def equations(self) -> list[Equation]:
        """Each state's equation, with every term that has a name."""
        model, lifting, quantities = self._model, self._model.lifting, self._quantities
        rates, first = model.dynamics.weights / model.period, lifting.constant + 1 + lifting.random_nodes
        linear = rates[:, np.r_[: lifting.constant, self._first_input : rates.shape[1]]]
        rests = np.array([self._rest_of(quantity) for quantity in quantities])
        columns: list[tuple[Factors, Array]] = [((), rates[:, lifting.constant] + linear @ rests)]
        columns += [((Factor(PLAIN, each),), column) for each, column in zip(quantities, linear.T, strict=True)]
        columns += [(factors, gain * rates[:, first + index]) for index, (factors, gain) in enumerate(self._products())]
        sums: dict[Factors, Array] = defaultdict(lambda: np.zeros(len(rates)))
        for factors, column in columns:
            sums[factors] += column
        return [
            Equation({factors: float(column[row]) for factors, column in sums.items() if column[row]}, int(nodes))
            for row, nodes in enumerate(np.count_nonzero(rates[:, lifting.constant + 1 : first], axis=1))
        ]

    def draws(self, factors: Factors) -> Array:
        """Return likely values of a term with no lags. A model holds no correlations, so signals are drawn apart."""
        values = np.ones(DRAWS)
        for factor in factors:
            moved = self._draws[factor.quantity.column] - factor.quantity.origin
            size = np.abs(moved)
            values = values * {PLAIN: moved, SIZE: size, FADING: 1 / (1 + factor.fade * size)}[factor.form]
        return values

    @cached_property
    def _quantities(self) -> list[Quantity]:
        """One for each entry of the lifted vector before the constant, and then for each input."""
        memory, period, states = self._model.memory, self._model.period, self.states
        timings = [(steps + 1, 0.0) for steps in range(memory.delay)]
        timings += [(memory.delay, lag) for lag in memory.input_lags]
        taps = [replace(each, delay=delay * period, lag=lag * period) for delay, lag in timings for each in self.inputs]
        others = [f"highpass({name}, {lag * period:.3g} s)" for lag in memory.state_lags for name in states]
        others += [f"{turn}({states[index]})" for turn in ("sin", "cos") for index in self._model.lifting.angles]
        return [
            *(Quantity(*pair) for pair in enumerate(states)),
            *taps,
            *(Quantity(*pair) for pair in enumerate(others, len(states) + len(taps))),
            *self.inputs,
        ]

    def _rest_of(self, quantity: Quantity) -> float:
        """Return the model's own value of a signal where this quantity is zero."""
        index = quantity.column - self._first_input
        return float(self._rest[index]) if index >= 0 else 0.0

    def _products(self) -> Iterator[tuple[Factors, float]]:
        """Yield each product's factors, and what they are multiplied by."""
        lifting, products = self._model.lifting, self._model.lifting.products
        for signals, forms in zip(products.signals.tolist(), products.forms.tolist(), strict=True):
            factors, gain = [], 1.0
            for signal, form in zip(signals, forms, strict=True):
                if signal < 0:
                    continue
                slope, shift = float(products.gain[signal] / lifting.scale[signal]), float(products.shift[signal])
                if not slope:
                    gain *= {PLAIN: shift, SIZE: abs(shift), FADING: 1 / (1 + FADE * abs(shift))}[form]
                    continue
                # A product is measured from the rest that it was trained with, which the vehicle file may not state.
                quantity = self._quantities[lifting.columns[signal]]
                offset = float(lifting.centre[signal]) - shift / slope - self._rest_of(quantity)
                if abs(offset * slope) > 1e-9:
                    quantity = replace(quantity, origin=float(f"{quantity.origin + offset:.12g}"))
                factors.append(Factor(form, quantity, FADE * abs(slope) * (form == FADING)))
                gain *= {PLAIN: slope, SIZE: abs(slope), FADING: 1.0}[form]
            yield tuple(sorted(factors)), gain

    @cached_property
    def _draws(self) -> dict[int, Array]:
        """Values of each column, before its origin is taken off, with the mean and spread of the training data."""
        lifting, data, count = self._model.lifting, self._model.statistics, len(self.states)
        signals = [*range(count), *(each.column for each in self.inputs)]
        spreads = dict(zip(signals, zip(data.mean, (data.high - data.low) / 12**0.5, strict=True), strict=True))
        # The lifting knows the spread better than the range does. Of an input's lags, the quickest is taken.
        for column, centre, scale, low, high in reversed(
            list(zip(lifting.columns, lifting.centre, lifting.scale, lifting.low, lifting.high, strict=True))
        ):
            spreads[self._quantities[column].column] = centre, min(scale, scale * (high - low))
        rng, draws = np.random.default_rng(0), {}
        for quantity in self._quantities:
            centre, spread = spreads.get(quantity.column, (0.0, 0.0))
            centre += quantity.origin - self._rest_of(quantity)
            draws[quantity.column] = centre + spread * rng.permutation(np.linspace(-(3**0.5), 3**0.5, DRAWS))
        return draws
