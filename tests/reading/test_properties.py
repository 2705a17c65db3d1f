"""Write tidy tables in random dialects and layouts, and read the same tables back."""

import contextlib
import csv
import gzip
import io
import itertools

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from reading.workbooks import write_xlsx

from lifesql import LifesqlError

# The reader keeps nothing from one example to the next.
examples = settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])

PLACES = ["01001", "NA", "Côte d'Or", 'The "Isles"', "Bath, Avon", "a;b"]
SEXES = [("Female", "Male"), ("F", "M"), ("M", "H"), ("weiblich", "männlich")]
AGES = [(0, 1), (1, 4), (5, 5), (10, None)]
LABELS = [
    ["0", "1-4", "5-9", "10+"],
    ["Y_LT1", "Y1-4", "Y5-9", "Y_GE10"],
    ["under 1", "1 to 4 years", "5 to 9 years", "10 and over"],
    ["0–1", "1–5", "5–10", "10+"],
    ["[0,1)", "[1,5)", "[5,10)", "[10,Inf)"],
]
DIMENSIONS = ["place", "year", "sex", "age", "measure"]


@st.composite
def tidy_tables(draw):
    places = draw(st.lists(st.sampled_from(PLACES), min_size=1, max_size=2, unique=True))
    cells = itertools.product(places, [2019, 2020], ["female", "male"], AGES, ["deaths", "exposure"])
    random = draw(st.randoms(use_true_random=True))
    return {
        cell: None if cell[3] == (5, 5) and random.random() < 0.1 else random.randrange(10**7) / 4 for cell in cells
    }


@st.composite
def laid_out(draw, table, write_number):
    """Rows of cells, with up to two dimensions across the top."""
    across = draw(st.lists(st.sampled_from(DIMENSIONS[1:]), max_size=2, unique=True))
    down = draw(st.permutations([name for name in DIMENSIONS if name not in across]))
    spelt = dict(zip(AGES, draw(st.sampled_from(LABELS)), strict=True))
    spelt |= dict(zip(["female", "male"], draw(st.sampled_from(SEXES)), strict=True))
    body = {}
    for cell, value in table.items():
        labels = {name: str(spelt.get(label, label)) for name, label in zip(DIMENSIONS, cell, strict=True)}
        body.setdefault(tuple(map(labels.get, down)), {})[tuple(map(labels.get, across))] = value
    tops = sorted(next(iter(body.values())), key=lambda top: top[:1] if len(across) == 2 else ())
    names = list(map(draw(st.sampled_from([str, str.upper, str.title])), down))
    header = [[*names, *(top[-1] if top else "value" for top in tops)]]
    if len(across) == 2:
        merged = draw(st.booleans())
        upper = ["" if merged and place and tops[place - 1][0] == top[0] else top[0] for place, top in enumerate(tops)]
        header.insert(0, [""] * len(down) + upper)
    missing = draw(st.sampled_from([".", ":", "NA", "Suppressed"]))
    rows = [
        [*left, *(missing if row[top] is None else write_number(row[top]) for top in tops)]
        for left, row in body.items()
    ]
    draw(st.randoms(use_true_random=True)).shuffle(rows)
    above = draw(st.sampled_from([[], [["Synthetic table"], []], [["Exported", "2024-05-01"], []]]))
    return above + header + rows + draw(st.sampled_from([[], [[], ["Source: none"]]]))


def assert_reads_as(read, content, table):
    rows = read(content)
    found = {}
    for row in (dict(zip(map(str.lower, read.columns), row, strict=True)) for row in rows):
        for measure in ("deaths", "exposure"):
            found[row["place"], row["year"], row["sex"], (row["age"], row["n"]), measure] = row[measure]
    assert found == table
    assert len(rows) * 2 == len(table)


@examples
@given(table=tidy_tables(), data=st.data())
def test_text_in_any_dialect_and_layout(read, table, data):
    thousands, decimal = data.draw(st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), ("\u00a0", ",")]))
    marks = str.maketrans({",": thousands, ".": decimal})
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=data.draw(st.sampled_from(",;\t")),
        lineterminator=data.draw(st.sampled_from(["\n", "\r\n", "\r"])),
        quoting=data.draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    ).writerows(data.draw(laid_out(table, lambda value: f"{value:,.2f}".translate(marks))))
    content = text.getvalue().encode(data.draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))
    assert_reads_as(read, gzip.compress(content) if data.draw(st.booleans()) else content, table)


@settings(examples, max_examples=20)
@given(table=tidy_tables(), data=st.data())
def test_workbooks_in_any_layout(read, table, data):
    assert_reads_as(read, write_xlsx(read.folder / "book.xlsx", {"Data": data.draw(laid_out(table, float))}), table)


STARTS = [b"", b"PAR1", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"\xff\xfe"]


@examples
@given(start=st.sampled_from(STARTS), rest=st.binary(max_size=300))
def test_random_bytes_are_refused(read, start, rest):
    assert str(read.folder) in read.refusal(start + rest)


PIECES = ["age", "sex", "year", "deaths", "Lx", "n", "Total", "M", "unknown", "Y_OPEN", "2020", "0", "1", "1-4", "5+"]
PIECES += ["1,5", "1e999", ":", "-", "", '"', "'", "\0", "²"]
CELLS = st.sampled_from(PIECES)


@settings(examples, max_examples=100)
@given(names=st.lists(CELLS, max_size=2), rows=st.lists(st.lists(CELLS, min_size=1, max_size=4), max_size=4))
def test_jumbled_tables_never_give_a_traceback(read, names, rows):
    with contextlib.suppress(LifesqlError):
        read("\n".join(map(";".join, [["age", "deaths", *names], *rows])))
