from engine_case import Case
from support import DATA

AUSTRIA = f"'{DATA}/austria_1992.csv'"
KEYS = ("place",)

# Synthetic places: Austria's own counts, a village with few deaths and none at many ages, and one that dies out.
COUNTS = f"""
    SELECT place, sex, age, round(deaths * deaths_factor)::INT AS deaths, ceil(exposure * size)::INT AS exposure
    FROM {AUSTRIA},
        (VALUES (NULL, 1, 1), ('village', 0.0002, 0.0002), ('plague', 9, 1)) AS p(place, deaths_factor, size)
"""
LOWER_COUNTS = f"SELECT * REPLACE (deaths * (0.6 + age / 400) AS deaths) FROM ({COUNTS})"


def built(counts):
    return f"""
        WITH counts AS ({counts})
        SELECT *, age / 100 AS prevalence FROM lifetable('counts', keys := ['place'], overflow := 'cap')"""


def by_cause(counts, shares):
    """Cause a has no rows at old ages. The top row has no exposure, and so is pooled."""
    return f"""
        SELECT place, sex, cause, age, deaths * share AS deaths, exposure
        FROM ({counts} UNION ALL SELECT DISTINCT place, sex, 90, 1, 0 FROM ({counts})),
            (VALUES {shares}) AS c(cause, share)
        WHERE cause <> 'a' OR age < 60"""


def repeated(rows):
    return f"FROM ({rows}) UNION ALL FROM ({rows}) WHERE place = 'village' AND age = 5"


BUILT, LOWER_BUILT = built(COUNTS), built(LOWER_COUNTS)
CAUSES = by_cause(COUNTS, "('a', 0.2), ('b', 0.8), ('none', 0)")
LOWER_CAUSES = by_cause(LOWER_COUNTS, "('a', 0.1), ('b', 0.5), ('c', 0.4)")
REFERENCE = f"SELECT sex, age, deaths, exposure FROM {AUSTRIA}"

VALID = {
    "interval": Case("life_expectancy_interval", BUILT, KEYS, {"level": 0.9}),
    "by_age": Case("decompose_ex", BUILT, KEYS, {"symmetrical": True}, {"other": LOWER_BUILT}),
    "inequality": Case("lifespan_inequality", BUILT, KEYS),
    "healthy": Case("healthy_life_expectancy", BUILT, KEYS),
    "by_cause": Case("decompose_ex_by_cause", CAUSES, KEYS, {"overflow": "cap"}, {"other": LOWER_CAUSES}),
    "deleted": Case("cause_deleted", CAUSES, KEYS),
    "rate": Case("age_standardized_rate", COUNTS, KEYS),
    "ratio": Case("standardized_mortality_ratio", COUNTS, ("place", "sex"), tables={"reference": REFERENCE}),
}

CASES = {
    **VALID,
    **{
        f"{name}_repeated_age": Case(
            case.macro, repeated(case.source), case.keys, case.options, case.tables, "place=village.* age 5: .*repeated"
        )
        for name, case in VALID.items()
    },
    "by_age_no_partner": Case(
        "decompose_ex",
        BUILT,
        KEYS,
        tables={"other": f"FROM ({LOWER_BUILT}) WHERE place IS NOT NULL"},
        fails_with="place=NULL, age 0: other has no table",
    ),
    "rate_own_standard_skip": Case(
        "age_standardized_rate",
        f"SELECT * REPLACE (if(place = 'plague', -1, deaths) AS deaths) FROM ({COUNTS})",
        KEYS,
        {"on_invalid": "skip", "level": 0.998},
        {"standard": "SELECT range AS age, 100 - range AS weight FROM range(0, 100, 10)"},
    ),
}
