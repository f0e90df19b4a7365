"""What a controller in shadow mode made of a pilot's flight."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

from ..vehicle import Vehicle, names
from .text import table


class ShadowSummary:
    """Keeps sums, so that its memory does not grow. `applied` is what acts now."""

    def __init__(self, vehicle: Vehicle) -> None:
        self._period, self._names = vehicle.period, names(vehicle.controlled)
        self.applied: dict[str, float] = {}
        self._squares = {name: [0.0, 0.0] for name in self._names}
        self._steps, self._warnings, self._worst = 0, Counter[str](), 0.0

    def add(self, inputs: Mapping[str, float], status: Mapping[str, str], problems: Sequence[str]) -> None:
        """Take one of the controller's commands, with its diagnostics at that time."""
        self._steps += 1
        self._warnings.update({re.sub(r" = \S+", "", problem) for problem in problems})
        self._worst = max(self._worst, float(status.get("prediction_error", 0)))
        for name, sums in self._squares.items():
            sums[0] += self.applied.get(name, 0.0) ** 2
            sums[1] += inputs.get(name, 0.0) ** 2

    def text(self) -> str:
        if not self._steps:
            return "shadow summary: the vehicle was never armed with all its states known, so nothing was judged."
        lines = [f"shadow summary: {self._steps * self._period:.0f} s watched, and nothing sent."]
        lines.append(f"The prediction error score reached {self._worst:.2f}.")
        lines += [f"for {count * self._period:.0f} s: {text}" for text, count in self._warnings.most_common(8)]
        rows = [[name, *((total / self._steps) ** 0.5 for total in sums)] for name, sums in self._squares.items()]
        lines += ["No alarm was raised."] * (not self._warnings)
        return "\n".join([*lines, table([["RMS of", "what acted", "the controller's"], *rows])])
