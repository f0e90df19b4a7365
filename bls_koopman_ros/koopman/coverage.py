"""What a recording covered, which bounds what the controller may do."""

from dataclasses import dataclass

from ..arrays import Array


@dataclass(frozen=True)
class Coverage:
    """The first four run over the inputs, and `tilts` over the states."""

    least: Array  # of the recorded commands, before any curve
    most: Array
    independent: Array  # it was moved by a pilot or by steps, and did not only answer the states
    rested: Array  # it was at neutral for a while, or ran both ways from there
    tilts: Array  # the default for `controller.level`
