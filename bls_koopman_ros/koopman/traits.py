"""Traits of a vehicle and its log, which the trainer sets and the tuning reads."""

from dataclasses import dataclass

from ..arrays import Array


@dataclass(frozen=True)
class Traits:
    """The controller reads these, and never infers them from the kinds of term in the model."""

    levelled: Array  # the states, such as roll and pitch, that are kept near zero though not tracked
    hovers: bool = False  # thrusters push it every way from rest, so it is tuned by signal and not by input
    holds_spare: bool = False  # inputs that the tracked signals do not need stay at home
    gentle: bool = False  # an autopilot had a hand in its log, so it is flown with wider margins
    exact_slopes: bool = False  # its slopes hold as they are, and are not shrunk toward their average
    smoothing: float = 1.0  # times the default smoothing, with which it settles though commands come late
