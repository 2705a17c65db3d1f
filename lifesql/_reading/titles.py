"""What a table's titles, or its file's name, say about it."""

import re

from lifesql._errors import LifesqlError
from lifesql._reading import cells, vocabulary
from lifesql._reading.cells import CountedAt
from lifesql._reading.contract import Role
from lifesql._reading.grids import Grid

# Where two start at the same word, the first wins. The demo_ names are Eurostat's data sets.
_SUBJECTS = re.compile(
    r"(?<![a-z])(?:(?P<mx>(death|mortality) rates?|mx(?![a-z]))|(?P<asfr>fertility rates?|asfr|demo frate)"
    r"|(?P<ex>life expectancy|demo mlexpec)|(?P<exposure>(population )?expos|person.years)"
    r"|(?P<deaths>deaths|gestorbene|sterbefälle|décès|defunciones|demo magec)"
    r"|(?P<births>births|lebendgeborene|geburten|naissances|nacimientos|demo fa[sg]ec)"
    r"|(?P<population>population|pop(?![a-z])|bevölkerung|población|demo pjan))"
)
_COUNTING_DAYS: dict[CountedAt, str] = {
    "start": r"\b1(st)?\.? jan|january 1\b|demo pjan|population size.*last modified",
    "mid": r"mid.?year|\b1(st)?\.? jul|july 1\b|30(th)?\.? jun|june 30",
    "end": r"31(st)?\.? de[cz]|december 31|end of (the )?year|year.end",
}
_FLAGS = {"deaths": "--deaths", "exposure": "--exposures", "population": "--population", "births": "--births"}


def measure(grid: Grid, role: Role | None) -> str | None:
    """What the numbers are, where no column's name says."""
    in_titles = _subjects(_words(grid.sheet or "")) or _subjects(_title(grid)) or _subjects(_data_set(grid))
    if not role:
        named = in_titles or _subjects(_words(grid.path.name))
        # "Deaths per 1,000 population" is neither.
        return named[0] if len(set(named)) == 1 or (named and named[0] not in vocabulary.COUNTS) else None
    if not in_titles or role in in_titles:
        return role
    if role == "exposure" and in_titles[0] == "population":
        return "population"
    way_out = f"with {_FLAGS[in_titles[0]]}" if in_titles[0] in _FLAGS else "without a flag"
    raise LifesqlError(f"{grid.where} was given as {role}, but its title says {in_titles[0]}. Give it {way_out}.")


def counted_at(grid: Grid) -> CountedAt | None:
    names = _words(" ".join(grid.header[-1][:20]))
    said = " ".join([_title(grid), _data_set(grid), names, "demo pjan" * ("demo_pjan" in grid.path.name)])
    found = [day for day, pattern in _COUNTING_DAYS.items() if re.search(pattern, said)]
    return found[0] if len(found) == 1 else None


def setting(grid: Grid, dimension: str) -> str | None:
    """The sex or year in a line such as `SEX | Females`."""
    for row in grid.titles:
        name, _, value = "|".join(filter(None, row)).replace(":", "|").partition("|")
        value = value.strip("| ")
        fits = cells.is_period(value) if dimension == "year" else vocabulary.squeeze(value) in vocabulary.SEX_WORDS
        if fits and vocabulary.dimension(name) == dimension:
            return value
    return None


def sex(grid: Grid) -> str | None:
    """The one sex that a title such as `Life table for males` names."""
    words = re.findall(r"\b(?:males|females|men|women|both sexes)\b|(?<=\d\) )total\b", _title(grid))
    named = {vocabulary.SEX_WORDS[vocabulary.squeeze(word)] for word in words}
    return named.pop() if len(named) == 1 else None


def country(grid: Grid) -> str | None:
    """The Human Mortality and Fertility Databases start their titles with it."""
    found = re.match(r"([^,]+),.*Last modified", " ".join(" ".join(row) for row in grid.titles)[:500])
    return found[1] if found else None


def dash_is_zero(grid: Grid) -> bool:
    return bool(re.search(r"genesis|destatis|statistisches bundesamt", _title(grid)))


def scale_words(grid: Grid) -> str | None:
    found = re.search(r"thousands|\bin 1 ?000\b|tausend|\bper (1|100) ?000\b", _title(grid))
    return found[0] if found else None


def _words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[a-z]{4})", " ", name)
    return " ".join(re.sub(r"[_,]", " ", spaced).lower().split())


def _title(grid: Grid) -> str:
    return _words(" ".join(" ".join(row)[:500] for row in grid.titles))


def _data_set(grid: Grid) -> str:
    """SDMX files name their data set on every row."""
    return " ".join(_words(cell) for cell in grid.sample[0] if cell.startswith("ESTAT:"))


def _subjects(words: str) -> list[str]:
    return [next(name for name, text in found.groupdict().items() if text) for found in _SUBJECTS.finditer(words)]
