"""Tables of plain text."""

from collections.abc import Mapping, Sequence

from ..vehicle import Signal

Rows = Sequence[Sequence[object]]


def label(signal: Signal) -> str:
    return f"{signal.name} ({signal.unit})" if signal.unit else signal.name


def cell(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return f"{value:.0f}" if 1e3 <= abs(value) < 1e7 else f"{value:.3g}"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def table(rows: Rows) -> str:
    """Lay out rows, the first of them a header, in columns."""
    texts = [[cell(value) for value in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    return "\n".join(
        "  ".join(text.ljust(width) for text, width in zip(row, widths, strict=True)).rstrip() for row in texts
    )


def spread_rows(results: Mapping[str, Sequence[Mapping[str, float]]]) -> list[list[object]]:
    """Return rows of each measure's mean and range over runs, with a column for each contender."""
    rows: list[list[object]] = [["mean (least to most)", *results]]
    for measure in next(iter(results.values()))[0]:
        columns = [[run[measure] for run in runs] for runs in results.values()]
        rows.append(
            [
                measure,
                *(f"{sum(values) / len(values):.3g} ({min(values):.3g} to {max(values):.3g})" for values in columns),
            ]
        )
    return rows
