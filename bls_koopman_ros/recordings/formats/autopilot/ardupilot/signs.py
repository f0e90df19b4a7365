"""Checking each rate's sign against the motion. ArduSub 3.5, for one, reports its vertical velocity upward."""

from dataclasses import replace

from ....motion import Motion
from ....series import Series

CLEAR = 0.5  # of a signal's changes that its rate must explain, for the sign to be known


def mend_signs(found: dict[str, Series | None], warnings: list[str]) -> None:
    """Turn round a rate that runs against its signal, and warn."""
    for level, rate, name in (
        ("depth", "down_rate", "heave_rate"),
        ("heading", "yaw_rate", "yaw_rate"),
        ("north", "north_rate", "the velocity north"),
        ("east", "east_rate", "the velocity east"),
    ):
        signal, series = found.get(level), found.get(rate)
        if signal and series and min(len(set(one.times[:50])) for one in (signal, series)) > 10:
            share, gain = Motion.of({level: signal, rate: series}, {}).gain(level, rate)
            if share > CLEAR and gain < 0:
                found[rate] = replace(series, values=-series.values)
                warnings.append(
                    f"{name}: {series.origin} has the wrong sign for the changes of {level}, so it is turned round. "
                    "If the autopilot sent it so, as ArduSub 3.5 does, update the firmware before you fly."
                )
