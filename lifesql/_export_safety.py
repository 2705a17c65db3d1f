"""Keep exported text from running as a formula in a spreadsheet."""


def inert_text(column_sql: str) -> str:
    """SQL for a text column, with an apostrophe before any value that a spreadsheet would evaluate.

    A plain number such as -5 or a lone sign is harmless, and stays as it is.
    """
    starts_formula = rf"regexp_matches({column_sql}, '^(\s*[-=+@＝＋－＠]|[\t\r])')"
    is_harmless = rf"regexp_full_match({column_sql}, '[-+]([0-9]+(\.[0-9]+)?)?')"
    return f"CASE WHEN {starts_formula} AND NOT {is_harmless} THEN '''' || {column_sql} ELSE {column_sql} END"
