"""The steps that need a whole table at once, and so come after its keys are known.

`rows` names a relation with the keys, `age`, `n`, `_kind` (unknown, open, or NULL for a known age) and the measures.
Each step moves it on to a new one.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field

import duckdb

from lifesql._errors import LifesqlError
from lifesql._quoting import identifier
from lifesql._reading.contract import Notice
from lifesql._reading.vocabulary import COUNTS

_SPREAD = ("deaths", "births")
_NUMBERS = itertools.count(1)


def scratch_name() -> str:
    return f"_reading_{next(_NUMBERS)}"


@dataclass
class Tables:
    con: duckdb.DuckDBPyConnection
    where: str
    rows: str
    keys: Sequence[str]
    measures: Sequence[str]
    notices: list[Notice] = field(default_factory=list)

    def gather_measures(self) -> None:
        """From one row for each measure to one for each age. A repeated row stays repeated, for the checks to name."""
        cell = self._with_keys("age", "n", "_kind")
        values = ", ".join(f"max({measure}) AS {measure}" for measure in self.measures)
        numbered = f"SELECT *, row_number() OVER (PARTITION BY {cell}, _measure) AS _repeat FROM {self.rows}"
        self._then(f"SELECT {cell}, {values} FROM ({numbered}) GROUP BY {cell}, _repeat")

    def leave_out_empty(self) -> None:
        """A wide file has cells for every country in every year, whether or not there are data."""
        is_filled = f"bool_or(_kind IS NULL AND {self._has_value})"
        grouped = f"SELECT {self._with_keys(f'{is_filled} AS _filled')} FROM {self.rows} GROUP BY ALL"
        empty = self.con.execute(f"FROM ({grouped}) WHERE NOT _filled ORDER BY ALL").fetchall()
        if empty:
            self._then(f"FROM {self.rows} QUALIFY {is_filled} OVER {self._table}")
            if not self.con.execute(f"FROM {self.rows} LIMIT 1").fetchall():
                raise LifesqlError(f"{self.where} has no values: every cell is empty or marked as missing.")
            detail = f"left out {len(empty):,} tables with no value at any age, such as {self._named(empty[0])}."
            self.notices.append(Notice("warning", "empty_tables", f"{self.where}: {detail}"))

    def place_open_age(self) -> None:
        """Eurostat's open class starts after the last age that has a value, which differs from table to table."""
        start = f"max(age + n) FILTER (_kind IS NULL AND {self._has_value}) OVER {self._table}"
        has_open = f"bool_or(_kind = 'open') OVER {self._table}"
        self._then(f"""
            SELECT * EXCLUDE (_start) REPLACE (
                CASE WHEN _kind = 'open' THEN _start ELSE age END AS age,
                CASE WHEN _kind IS NULL THEN n END AS n,
                nullif(_kind, 'open') AS _kind)
            FROM (SELECT *, CASE WHEN {has_open} THEN {start} END AS _start FROM {self.rows})
            WHERE (age >= _start) IS NOT TRUE AND (_kind = 'open' AND _start IS NULL) IS NOT TRUE""")

    def refuse_overlaps(self) -> None:
        """A group with no values gives way to those that it overlaps; two with values would count people twice."""
        end = "coalesce(age + n, 999)"
        same_table = "".join(f" AND _a.{key} IS NOT DISTINCT FROM _b.{key}" for key in map(identifier, self.keys))
        self._then(f"""
            FROM {self.rows} AS _a
            WHERE {self._has_value} OR NOT EXISTS (
                FROM (SELECT *, {end} AS _end FROM {self.rows} WHERE {self._has_value}) AS _b
                WHERE _b.age < coalesce(_a.age + _a.n, 999) AND _a.age < _b._end
                    AND (_a.age, _a.n) IS DISTINCT FROM (_b.age, _b.n) {same_table})""")
        found = self.con.execute(f"""
            SELECT {self._with_keys("age", "n", "lead(age) OVER _ages AS _age", "lead(n) OVER _ages AS _n")}
            FROM (SELECT DISTINCT {self._with_keys("age", "n")} FROM {self.rows} WHERE age IS NOT NULL)
            WINDOW _ages AS ({self._table[1:-1]} ORDER BY age, n)
            QUALIFY _age < {end} ORDER BY ALL LIMIT 1""").fetchall()
        if found:
            first, second = _interval(*found[0][-4:-2]), _interval(*found[0][-2:])
            raise LifesqlError(
                f"{self.where}: the age groups {first} and {second} overlap in {self._named(found[0])}. "
                "Keep one set of groups, or name the column that tells the sets apart with --keys."
            )

    def settle_unknown_ages(self, how: str) -> None:
        counts = [measure for measure in self.measures if measure in COUNTS]
        for measure in counts:
            self._report_unknown_ages(measure, how)
        spread = [
            f"_spread_unknown_age({measure}, sum({measure}) FILTER (_kind IS NULL) OVER {self._table}, "
            f"sum({measure}) FILTER (_kind = 'unknown') OVER {self._table}) AS {measure}"
            for measure in counts
            if how == "spread" and measure in _SPREAD
        ]
        replaced = f"REPLACE ({', '.join(spread)})" if spread else ""
        self._then(f"FROM (SELECT * {replaced} FROM {self.rows}) WHERE _kind IS NULL")

    def _report_unknown_ages(self, measure: str, how: str) -> None:
        totals = (
            f"sum({measure}) FILTER (_kind = 'unknown') AS _unknown",
            f"sum({measure}) FILTER (_kind IS NULL) AS _known",
            f"bool_or(_kind = 'unknown' AND {measure} IS NULL) AS _hidden",
        )
        grouped = f"SELECT {self._with_keys(*totals)} FROM {self.rows} GROUP BY ALL"
        found = self.con.execute(f"FROM ({grouped}) WHERE _unknown <> 0 OR _hidden ORDER BY ALL").fetchall()
        counted = [row for row in found if row[-3]]
        if wrong := next((row for row in counted if how == "error" or not 0 < row[-3] < float("inf")), None):
            way_out = "Use --unknown-age spread or drop." if wrong[-3] > 0 and how == "error" else "Correct it."
            raise LifesqlError(
                f"{self.where}: {self._named(wrong)} has {wrong[-3]:g} {measure} of unknown age. {way_out}"
            )
        spread = [row for row in counted if how == "spread" and measure in _SPREAD and row[-2]]
        left_out = [row for row in counted if not (how == "spread" and measure in _SPREAD and row[-2])]
        for tables, fate in ((spread, "spread over the known ages in proportion"), (left_out, "left out")):
            if tables:
                total = f"{sum(row[-3] for row in tables):,.2f}".rstrip("0").rstrip(".")
                detail = f"{self.where}: {total} {measure} of unknown age, in {_count(tables)}, {fate}."
                is_asked_for = tables is spread or how == "drop"
                self.notices.append(Notice("note" if is_asked_for else "warning", "unknown_age", detail))
        if measure in _SPREAD and (hidden := [row for row in found if row[-1]]):
            detail = f"the count of {measure} of unknown age is missing or suppressed in {_count(hidden)}"
            self.notices.append(
                Notice("warning", "unknown_age_suppressed", f"{self.where}: {detail}, and is left out.")
            )

    @property
    def _table(self) -> str:
        return f"(PARTITION BY {self._with_keys()})" if self.keys else "()"

    @property
    def _has_value(self) -> str:
        return f"coalesce({', '.join(self.measures)}) IS NOT NULL"

    def _with_keys(self, *more: str) -> str:
        return ", ".join([*map(identifier, self.keys), *more])

    def _named(self, row: Sequence[object]) -> str:
        return ", ".join(f"{key} {value!r}" for key, value in zip(self.keys, row, strict=False)) or "the table"

    def _then(self, query: str) -> None:
        self.rows = scratch_name()
        self.con.execute(f"CREATE TEMP TABLE {self.rows} AS {query}")


def _count(tables: Sequence[object]) -> str:
    return "1 table" if len(tables) == 1 else f"{len(tables):,} tables"


def _interval(age: float, n: float | None) -> str:
    return f"{age:g}+" if n is None else f"{age:g}" if n == 1 else f"{age:g}-{age + n - 1:g}"
