"""The forced van der Pol oscillator of Korda and Mezic (2018). The paper prints it with time reversed."""

import casadi

from .plant import Symbol


def derivative(state: Symbol, inputs: Symbol) -> Symbol:
    """Equation (37), with its signs corrected: return the rate of (x1, x2)."""
    first, second = state[0], state[1]
    return casadi.vertcat(2 * second, -0.8 * first + 2 * second - 10 * first**2 * second + inputs[0])
