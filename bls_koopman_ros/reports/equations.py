"""What a model learned, as equations in the user's names and units."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from ..arrays import rms
from ..koopman.lifting import QUADRATIC
from ..koopman.model import KoopmanModel
from ..koopman.products import FADING, PLAIN, SIZE
from ..vehicle import Vehicle
from .terms import Equation, Expansion, Factors, Quantity
from .text import counted

LEADING = 6  # terms of an equation, at most
SLIGHT = 0.03  # of the largest spread of any term: a smaller term is left out
DIGITS, ALL_DIGITS = 3, 7  # of a coefficient; in full, the terms of neighbouring lags may nearly cancel
TITLE = "Leading terms of each state's equation"
LAG_NOTE = "delay(u, T) is u as it was T ago. lag(u, T) is u through a first-order filter with the time constant T."


class Equations:
    """A model's equations as lines of text, one for each state."""

    def __init__(self, model: KoopmanModel, vehicle: Vehicle) -> None:
        self._model, self._expansion = model, Expansion(model, vehicle)
        self._sides = [
            f"d({name})/dt" + f" [{state.unit} per s]" * bool(state.unit)
            for name, state in zip(self._expansion.states, vehicle.states, strict=True)
        ]

    def leading(self) -> list[str]:
        """Return the terms that are largest over the training data, with each input's lags summed."""
        lines = []
        for side, whole in zip(self._sides, self._expansion.equations, strict=True):
            equation = whole.steady()
            lines.append(self._line(side, equation, self._largest(equation), DIGITS))
        return lines

    def full(self) -> list[str]:
        """Return every term that has a name, with each lag apart."""
        return [
            self._line(side, equation, list(equation.terms), ALL_DIGITS)
            for side, equation in zip(self._sides, self._expansion.equations, strict=True)
        ]

    def notes(self) -> list[str]:
        """Say how to read the leading terms."""
        model, memory, period = self._model, self._model.memory, self._model.period
        notes = [f"d/dt is the change in one step, over its {period:g} s. The terms hold within the training data."]
        if self._expansion.curved.any():
            through = "the mixer and the thrusters' curves" if model.curves.shared.any() else "its curve"
            notes.append(f"effect(u) is input u through {through}, in u's own units, and zero at rest.")
        if memory.input_size:
            timing = [f"a delay of {memory.delay * period:g} s"] * bool(memory.delay)
            if lags := ", ".join(f"{lag * period:.3g}" for lag in memory.input_lags):
                timing.append(f"{'lags' if len(memory.input_lags) > 1 else 'a lag'} of {lags} s")
            notes.append(f"Inputs act through {' and '.join(timing)}. Coefficients are those of a steady input.")
        if memory.state_lags:
            notes.append(
                "highpass(x, T) is the recent change of x, fading with time constant T. It can stand in for a rate."
            )
        if model.plane:
            x, y = (self._expansion.states[index] for index in model.plane.axes)
            notes.append(f"{x} and {y} are distances run along the body's own x and y axes.")
        if model.midpoint:
            notes.append("Predictions evaluate the terms half way through each step's push.")
        if model.lifting.random_nodes:
            notes.append("Nodes can add to or cancel any term, so a coefficient beside them is not the whole effect.")
        return notes

    def _largest(self, equation: Equation) -> list[Factors]:
        """Rank by RMS. The threshold goes by spread, so that a signal far from zero does not hide the others."""
        with np.errstate(all="ignore"):
            values = {factors: gain * self._expansion.draws(factors) for factors, gain in equation.terms.items()}
            sizes = {factors: float(rms(each)) for factors, each in values.items()}
            least = SLIGHT * max((each.std() for each in values.values()), default=0.0)
        return sorted((factors for factors in sizes if sizes[factors] > least), key=lambda each: -sizes[each])[:LEADING]

    def _line(self, side: str, equation: Equation, shown: list[Factors], digits: int) -> str:
        nodes = "second-order node" if self._model.lifting.activation == QUADRATIC else "random node"
        counts = (len(equation.terms) - len(shown), "lesser term"), (equation.nodes, nodes)
        left_out = " and ".join(counted(count, noun) for count, noun in counts if count)
        parts = [weighted_sum(((equation.terms[each], _product(each, digits)) for each in shown), digits)] * bool(shown)
        return f"{side} = {' + '.join(parts + [f'({left_out})'] * bool(left_out)) or 0}"


def weighted_sum(terms: Iterable[tuple[float, str]], digits: int = DIGITS) -> str:
    """Write coefficients and names as `2 a - 3 b`."""
    text = " ".join(f"{'-' if gain < 0 else '+'} {abs(gain):.{digits}g} {name}".rstrip() for gain, name in terms)
    return text[2:] if text.startswith("+") else text.replace("- ", "-", 1)


def measured_from(name: str, origin: float) -> str:
    """Write a signal less its origin, in brackets if there is one."""
    return f"({name} {'-' if origin > 0 else '+'} {abs(origin):.{ALL_DIGITS}g})" if origin else name


def _product(factors: Factors, digits: int) -> str:
    parts = []
    for factor, power in Counter(factors).items():
        name = _name(factor.quantity)
        size = f"|{name[1:-1] if factor.quantity.origin and name.startswith('(') else name}|"
        text = {PLAIN: name, SIZE: size, FADING: f"/ (1 + {factor.fade:.{digits}g} {size})"}[factor.form]
        parts.append(text + f"^{power}" * (power > 1))
    return " ".join(parts)


def _name(quantity: Quantity) -> str:
    name = measured_from(quantity.name, quantity.origin)
    inner = name[1:-1] if quantity.origin else name
    for kind, seconds in (("delay", quantity.delay), ("lag", quantity.lag)):
        if seconds:
            name = inner = f"{kind}({inner}, {seconds:.4g} s)"
    return name
