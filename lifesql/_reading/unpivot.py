"""The SELECT that gives a grid one row for each age, with its cells still as written."""

from lifesql._quoting import identifier, literal
from lifesql._reading import labels
from lifesql._reading.grids import Grid
from lifesql._reading.layout import Layout
from lifesql._reading.vocabulary import VALUE, squeeze


def cells_by_name(grid: Grid, layout: Layout) -> dict[str, str]:
    """SQL for the `age`, for each of `n`, `sex`, `year`, `group` and `measure` that there is, and for each measure."""
    found = {name: _label(grid, name, column.place) for name, column in layout.dimensions.items()}
    if "age_start" in found:
        start, end = found.pop("age_start"), found.pop("age_end", None)
        found["age"] = _age_range(start, end) if end else start
    found |= {name: literal(label) for name, label in layout.constants.items() if name in ("sex", "year")}
    slots: dict[tuple[tuple[str, str], ...], dict[str, str]] = {}
    kind = "DOUBLE" if has_typed_values(grid, layout) else "VARCHAR"
    for column in layout.values:
        cell = f"CAST(c{column.place} AS {kind})" if grid.types else f"c{column.place}"
        slots.setdefault(tuple(sorted(column.across.items())), {})[column.measure or VALUE] = cell
    for name in layout.values[0].across:
        found[name] = _each([literal(dict(slot)[name]) for slot in slots])
    for measure in layout.measures:
        found[measure] = _each([slot.get(measure, "NULL") for slot in slots.values()])
    return found


def has_typed_values(grid: Grid, layout: Layout) -> bool:
    return all(grid.is_numeric(column.place) for column in layout.values)


def select(grid: Grid, layout: Layout, source: str) -> str:
    """The cells by name, beside the grid's own columns that may be keys."""
    items = [f"{sql} AS {identifier(name)}" for name, sql in cells_by_name(grid, layout).items()]
    items += [f"c{column.place}" for column in layout.others] + ["_path"] * ("" in grid.types)
    return f"SELECT {', '.join(items)} FROM {source} WHERE {_is_no_total(grid, layout)}"


def _label(grid: Grid, name: str, place: int) -> str:
    is_whole = grid.is_numeric(place) and "INT" in grid.types[place]
    keeps_type = (name in ("age", "age_start", "n") and grid.is_numeric(place)) or (name == "year" and is_whole)
    return f"c{place}" if keeps_type or not grid.types else f"CAST(c{place} AS VARCHAR)"


def _each(cells: list[str]) -> str:
    return cells[0] if len(cells) == 1 else f"unnest([{', '.join(cells)}])"


def _age_range(start: str, end: str) -> str:
    """The label that two columns amount to. An end that is missing, infinite or a code such as 999 is open."""
    first, last = (rf"regexp_replace(trim(CAST({cell} AS VARCHAR)), '[.,]0+$', '')" for cell in (start, end))
    return f"""CASE
        WHEN TRY_CAST({first} AS DOUBLE) IS NULL THEN {first}
        WHEN TRY_CAST({last} AS DOUBLE) BETWEEN 0 AND 150 THEN {first} || '-' || {last}
        ELSE {first} || '+' END"""


def _is_no_total(grid: Grid, layout: Layout) -> str:
    """A total is marked as one in the notes, or in another label where the age is blank or was summed with the rest."""
    if grid.types:
        return "true"
    totals = [f"c{column.place} = 'Total'" for column in layout.unused if squeeze(column.name) == "notes"]
    if layout.age:
        beside = [column for column in (*layout.dimensions.values(), *layout.others) if column is not layout.age]
        words = "('total', 'totals', 'grand total', 'sum', 'insgesamt')"
        said = [f"lower({labels.key_sql(f'c{column.place}')}) IN {words}" for column in beside]
        no_age = f"c{layout.age.place} IS NULL OR TRY_CAST(c{layout.age.place} AS DOUBLE) > 150"
        totals += [f"CASE WHEN {no_age} THEN {' OR '.join(said)} END"] if said else []
    return f"({' OR '.join(totals)}) IS NOT TRUE" if totals else "true"
