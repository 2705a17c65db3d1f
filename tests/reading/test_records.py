from datetime import date

import pytest
from reading.workbooks import write_xlsx

from lifesql import LifesqlError
from lifesql._errors import CallError
from lifesql._reading import ReadOptions, read_records

HEADER = "birth_date;entry_date;exit_date;died\n"
DATES = (date(1950, 2, 1), date(2010, 4, 3), date(2015, 6, 25))


@pytest.fixture
def records(read):
    def rows(content, **options):
        read.input = read_records(read.con, [str(read.save(content))], name="_people", options=ReadOptions(**options))
        return read.con.execute("FROM _people ORDER BY ALL").fetchall()

    return rows


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d",
        "%Y/%m/%d",
        "%Y%m%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%d%b%Y",
        "%d %B %Y",
        "%b %d, %Y",
        "%FT09:30Z",
    ],
)
def test_the_usual_spellings_of_dates(records, spelling):
    assert records(HEADER + ";".join(day.strftime(spelling) for day in DATES) + ";1\n") == [(*DATES, True)]


@pytest.mark.parametrize("mark", "/.-")
def test_an_ambiguous_order_needs_a_format(records, mark):
    content = HEADER + "01/02/1950;03/04/2010;;0\n".replace("/", mark)
    with pytest.raises(LifesqlError, match="day or the month first"):
        records(content)
    assert records(content, date_format="%d/%m/%Y".replace("/", mark)) == [(*DATES[:2], None, False)]
    assert records(content, date_format="%m/%d/%Y".replace("/", mark))[0][:2] == (date(1950, 1, 2), date(2010, 3, 4))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("25/02/1950;03/25/2010;;0", "Use one order"),
        ("25/02/50;25/03/10;;0", "four digits"),
        ("1950-02-30;2010-01-01;;0", "'1950-02-30' is not a date"),
        ("1950-02-01;2010-01-01;;2", "died is '2'"),
    ],
)
def test_what_cannot_be_read_is_named(records, row, cause):
    with pytest.raises(LifesqlError, match=cause):
        records(f"{HEADER}{row}\n")


@pytest.mark.parametrize("date_format", ["%d/%m/%y", "dd/mm/yyyy", "%Q"])
def test_a_format_must_give_the_whole_date(records, date_format):
    with pytest.raises(CallError, match="--date-format"):
        records(HEADER + "01/02/1950;03/04/2010;;0\n", date_format=date_format)


def test_only_sex_is_a_key_unless_others_are_named(records, read):
    content = "Members\nid,Plan,Gender,DOB,Joined,End date,Dead\n7,01,F,1950-02-01,2010-04-03,NA,no\nEnd of report\n"
    assert records(content, columns={"entry_date": "Joined"}) == [("female", *DATES[:2], None, False)]
    assert records(content, columns={"entry_date": "Joined"}, keys=("plan",)) == [("01", *DATES[:2], None, False)]
    assert read.input.keys == ("Plan",)
    with pytest.raises(LifesqlError, match="--column entry_date="):
        records(content)


def test_typed_dates(records, read):
    book = write_xlsx(read.folder / "people.xlsx", {"People": [HEADER.strip().split(";"), [*DATES, 1]]})
    assert records(book) == [(*DATES, True)]
    read.con.execute(f"COPY _people TO '{read.folder / 'people.parquet'}'")
    assert records(read.folder / "people.parquet") == [(*DATES, True)]
