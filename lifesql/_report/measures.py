"""What each chart shows, and which query gives its points."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Measure:
    title: str
    axis: str
    against: Literal["age", "year", "q0"]
    query: str
    table: str
    column: str
    other_columns: tuple[str, ...] = ()  # what else the query reads
    age: int | None = None
    is_log: bool = False  # of q0 in a chart against it, else of the measure


def _by_age(column: str, title: str, unit: str, query: str, *, is_log: bool = False) -> Measure:
    others = ("age",) if query == "at_exact_ages" else ("age", "n", "ex")
    return Measure(title, f"{column} ({unit})", "age", query, "lifetables", column, others, is_log=is_log)


def _expectancy(age: int, title: str) -> Measure:
    return Measure(title, f"e{age} (years)", "year", "over_time", "life_expectancy", "ex", ("age",), age)


def _against_q0(column: str, title: str, axis: str) -> Measure:
    return Measure(title, axis, "q0", "against_q0", "indicators", column, is_log=True)


MORTALITY = {
    "mx": _by_age("mx", "Death rate", "per person-year, log scale", "at_midpoints", is_log=True),
    "qx": _by_age("qx", "Probability of dying", "per age interval, log scale", "at_midpoints", is_log=True),
    "lx": _by_age("lx", "Survivors", "people alive", "at_exact_ages"),
    "dx": _by_age("dx", "Ages at death", "deaths per year of age", "per_year_of_age"),
    "ex": _by_age("ex", "Remaining life expectancy", "years", "at_exact_ages"),
    "e0": _expectancy(0, "Life expectancy at birth"),
    "e65": _expectancy(65, "Life expectancy at 65"),
    "e0_q0": _against_q0("e0", "Life expectancy and infant mortality", "e0 (years)"),
    "50q15_q0": _against_q0("adult_qx", "Adult and infant mortality", "50q15 (probability, ages 15 to 65)"),
}

FERTILITY = {
    "asfr": Measure(
        "Fertility rate", "asfr (births per woman-year)", "age", "fertile_ages", "fertility_rates", "asfr", ("age", "n")
    ),
    "tfr": Measure("Total fertility rate", "TFR (children per woman)", "year", "over_time", "fertility", "tfr"),
    "mac": Measure("Mean age at childbearing", "Mean age (years)", "year", "over_time", "fertility", "mac"),
}
