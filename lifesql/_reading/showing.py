"""The rows of an input as a user is shown them."""

from lifesql._quoting import identifier
from lifesql._reading.contract import Input


def tidy_query(rows: Input) -> str:
    """SQL for the keys, `age`, `n` and the measures, in order. Person records are shown as they are."""
    relation, keys = identifier(rows.relation), [identifier(key) for key in rows.keys]
    if "birth_date" in rows.measures:
        return f"FROM {relation}"
    order = f"ORDER BY {', '.join([*keys, 'age'])}"
    if rows.has_widths:
        return f"FROM {relation} {order}"
    # Widths are shown only on a regular grid, so that a missing age is never shown as a wider interval.
    table = f"PARTITION BY {', '.join(keys)}" if keys else ""
    return f"""
        WITH _steps AS (SELECT *, lead(age) OVER ({table} ORDER BY age) - age AS _step FROM {relation}),
        _grids AS (
            SELECT *,
                min(_step) FILTER (age >= 5) OVER _table IS NOT DISTINCT FROM max(_step) FILTER (age >= 5) OVER _table
                AND bool_and(age >= 5 OR (age, _step) IN ((0, 1), (1, 4), (0, 5)) OR _step = 1) OVER _table AS _regular,
                min(_step) OVER _table = max(_step) OVER _table AS _equal
            FROM _steps WINDOW _table AS ({table}))
        SELECT {", ".join([*keys, "age"])}, CASE WHEN (_regular OR _equal) AND _step > 0 THEN _step END AS n,
            {", ".join(rows.measures)}
        FROM _grids {order}"""
