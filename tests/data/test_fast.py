"""The block reader must give exactly what the row reader gives."""

import random

import pytest

from analyzer.data import column, delimited, read_columns
from analyzer.errors import InputError

ODD_CELLS = ["", "NA", " 7 ", '"8"', "1e3", "-2", "007", ".5", "5.", "$4", "1.234", "99", "0.1234567890123456789", "１"]
RARE_CELLS = ["x", "1.2.3", '"1,5"', "9" * 40, ".", ' "3"', '"4"5']
ODD_LINES = ["", ",,", "# note", "#7,1,2", "Total,5,5", "May total,3,3", "k,a,b", '"two\nlines",1,2', "é,1", '5",1,2']


def outcome(path, **options):
    try:
        table = read_columns(path, ["a", "b"], **options)
    except InputError as error:
        return str(error)
    return [column.tolist() for column in table.values], table.rows.tolist(), table.source, table.notes


@pytest.mark.parametrize("seed", range(60))
def test_both_readers_agree(tmp_path, monkeypatch, seed):
    rng = random.Random(seed)

    def cell():
        if rng.random() < 0.1:
            return rng.choice(RARE_CELLS if rng.random() < 0.02 else ODD_CELLS)
        return str(round(rng.uniform(0, 2000), rng.choice([None, 1, 3, 12, 15])))

    lines = [rng.choice(ODD_LINES) if rng.random() < 0.04 else f"r{row},{cell()},{cell()}" for row in range(150)]
    text = "\n".join(["k,a,b", *lines, ""])
    path = tmp_path / "t.csv"
    path.write_text(text.translate(str.maketrans(",.", ";,")) if seed % 2 else text, encoding="utf-8")
    options = rng.choice([{}, {"missing": ["99"]}, {"skip_rows": [30]}, {"last_row": 90}, {"thousands": "none"}])
    accepted, read_block = [], delimited.read_block
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 200)
    monkeypatch.setattr(delimited, "TAIL_ROWS", 3)
    monkeypatch.setattr(delimited, "read_block", lambda *args: accepted.append(read_block(*args)) or accepted[-1])
    monkeypatch.setattr(column, "LONG_COLUMN", 1)
    monkeypatch.setattr(column.Column, "is_repetitive", seed % 3 == 0)
    quick = outcome(path, **options)
    monkeypatch.setattr(column, "LONG_COLUMN", 10**9)
    monkeypatch.setattr(delimited, "read_block", lambda *args: None)
    assert quick == outcome(path, **options)
    assert any(accepted)


def test_a_large_file_is_read_to_the_last_bit(tmp_path):
    rng = random.Random(0)
    cells = [str(round(rng.expovariate(0.01), rng.randrange(17))) for _ in range(40_000)]
    cells[:0] = [str(2**53 + step) for step in range(99)] + [f"{2**52 + step}.5" for step in range(99)]  # Ties
    cells[:0] = [f"{rng.randrange(10**19) // 10**k}.{rng.randrange(10**k)}" for k in range(1, 20) for _ in range(500)]
    (tmp_path / "t.csv").write_text("\n".join(["a", *cells]))
    assert read_columns(tmp_path / "t.csv", ["a"]).values[0].tolist() == list(map(float, cells))
