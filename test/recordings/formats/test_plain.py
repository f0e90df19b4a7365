"""The short cuts for plain numbers give what reading cell by cell gives."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bls_koopman_ros import InputError
from bls_koopman_ros.recordings.formats.tables import plain, table
from bls_koopman_ros.recordings.formats.tables.table import Table
from bls_koopman_ros.recordings.quantiles import median, percentile

NAMES = ["time", "depth", "fin"]
NUMBERS = st.floats(allow_nan=False, allow_infinity=False).map(repr) | st.sampled_from(["1", "1.234", "+5.", "-2E3"])
ODD_CELLS = ["", " ", " 7 ", ".5", "-", "e", "1e999", "nan", "1,5", "1.234.567", "1 234", "1-2-2024", '"3"', "#", "\0"]
ODD_LINES = ["", " ", "\t", ",,", "1", "1,2", "1,2,3,4", "1;2;3", "1 2 3 4", "Total,1,2", "time,depth,fin", '"']


@st.composite
def texts(draw):
    delimiter = draw(st.sampled_from([*",;\t| ", ", "]))
    rows = draw(st.lists(st.lists(NUMBERS, min_size=3, max_size=3), min_size=1, max_size=6))
    for cell in draw(st.lists(st.sampled_from(ODD_CELLS), max_size=1)):
        draw(st.sampled_from(rows))[draw(st.integers(0, 2))] = cell
    lines = [delimiter.join(row) for row in [NAMES, *rows]]
    for line in draw(st.lists(st.sampled_from(ODD_LINES), max_size=2)):
        lines.insert(draw(st.integers(0, len(lines))), line)
    end = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    return end.join(lines) + draw(st.sampled_from(["", end]))


def outcome(path, columns, mark):
    try:
        found = Table(path, lambda names: len(set(names) & set(NAMES)))
        values, dated = found.read(columns, columns[0], mark, {})
    except InputError as error:
        return str(error)
    return found.names, found.delimiter, found.skipped, dated, {key: part.tobytes() for key, part in values.items()}


@settings(max_examples=200)
@given(texts(), st.sampled_from([[0, 1, 2], [1, 0, 1], [0]]), st.sampled_from([None, "point", "comma"]), st.booleans())
def test_both_ways_of_reading_agree(tmp_path_factory, text, columns, mark, in_blocks):
    path = tmp_path_factory.getbasetemp() / "both_ways.csv"
    path.write_bytes(text.encode())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(table, "BLOCK", 20 if in_blocks else table.BLOCK)
        quick = outcome(path, columns, mark)
        patch.setattr(plain, "body", lambda lines: (len(lines), None))
        patch.setattr(plain, "numbers", lambda *arguments: None)
        assert quick == outcome(path, columns, mark)


@pytest.mark.parametrize("delimiter", ",;\t| ")
def test_plain_numbers_are_not_read_cell_by_cell(tmp_path, monkeypatch, delimiter):
    rows = np.random.default_rng(0).normal(size=(300, 3))
    np.savetxt(tmp_path / "run.csv", rows, delimiter=delimiter, header=delimiter.join(NAMES), newline="\r\n")
    monkeypatch.delattr(Table, "_read_cells")
    values, _ = Table(tmp_path / "run.csv").read([2, 0], 0, None, {})
    np.testing.assert_array_equal([values[2], values[0]], rows.T[[2, 0]])


@given(st.lists(st.floats(-1e12, 1e12), min_size=1).map(np.array), st.sampled_from([0, 1, 80, 90, 99, 100]))
def test_the_quantiles_are_numpys(values, percent):
    assert (median(values), percentile(values, percent)) == (np.median(values), np.percentile(values, percent))
