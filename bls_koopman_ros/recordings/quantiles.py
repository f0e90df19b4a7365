"""NumPy's median and percentile, of one row with no NaN. On a short recording, NumPy's own cost far more."""

from ..arrays import Array


def median(values: Array) -> float:
    low, high = _ranked(values, (len(values) - 1) // 2, len(values) // 2)
    return (low + high) / 2


def percentile(values: Array, percent: float) -> float:
    below, share = divmod((len(values) - 1) * (percent / 100), 1)
    low, high = _ranked(values, int(below), min(int(below) + 1, len(values) - 1))
    return low + (high - low) * share if share < 0.5 else high - (high - low) * (1 - share)


def _ranked(values: Array, first: int, second: int) -> tuple[float, float]:
    ordered = values.copy()
    ordered.partition((first, second))
    return float(ordered[first]), float(ordered[second])
