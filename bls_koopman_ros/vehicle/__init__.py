"""The vehicle file, read and checked once, as typed values. docs/vehicle-file.md describes each key."""

from .settings import ACTIVATIONS, ALARMS, MAX_DELAY_STEPS, MAX_INPUTS, MAX_LAGS, MAX_STATES, PREDICTORS
from .signals import Condition, Input, Interlock, Signal, State, by_topic, names, place
from .vehicle import Vehicle

__all__ = [
    "ACTIVATIONS",
    "ALARMS",
    "MAX_DELAY_STEPS",
    "MAX_INPUTS",
    "MAX_LAGS",
    "MAX_STATES",
    "PREDICTORS",
    "Condition",
    "Input",
    "Interlock",
    "Signal",
    "State",
    "Vehicle",
    "by_topic",
    "names",
    "place",
]
