from engine_case import Case
from support import DATA, REAL

PANEL = f"FROM '{DATA}/synthetic_panel.csv' WHERE year < 2012"
KOREA = f"FROM '{REAL}/courses/KOR2014.csv'"
KEYS = ("region", "year")

# Synthetic: integer counts in five-year groups, with a NULL key and one table for each way of being invalid.
FAULTY = """
    SELECT fault, CASE WHEN fault = 'repeat' AND age = 25 THEN 20 ELSE age END AS age,
        CASE WHEN fault = 'none born' THEN 0 WHEN age <> 30 THEN age WHEN fault = 'negative' THEN -1
            WHEN fault IS DISTINCT FROM 'unknown' THEN age END AS births,
        CASE WHEN fault = 'no women' AND age = 30 THEN 0 ELSE 1001 END AS exposure
    FROM range(15, 50, 5) AS ages(age),
        unnest([NULL, 'none born', 'repeat', 'negative', 'unknown', 'no women', 'gap']) AS faults(fault)
    WHERE fault IS DISTINCT FROM 'gap' OR age <> 35"""
RATES = "SELECT age, age / 700 AS asfr, 1e5 - age AS lx, 4.9e5 - age AS nLx FROM range(0, 50, 5) AS ages(age)"
REPEATED = f"FROM ({PANEL}) UNION ALL FROM ({PANEL}) WHERE region = 'south' AND year = 2011 AND age = 30"

CASES = {
    "panel": Case("fertility", PANEL, KEYS),
    "options": Case("fertility", PANEL, KEYS, {"gfr_ages": [15, 45], "sex_ratio_at_birth": 1}),
    "from-rates": Case("fertility", RATES),
    "skip": Case("fertility", FAULTY, ("fault",), {"on_invalid": "skip"}),
    "off-grid": Case(
        "fertility", f"FROM ({FAULTY}) WHERE fault IS NULL", (), {"gfr_ages": [17, 50]}, fails_with="age 15: gfr_ages"
    ),
    "korea": Case("fertility", KOREA, ("year",), shared=True),
    "rates": Case("fertility_rates", PANEL, KEYS),
    "rates-per-thousand": Case(
        "fertility_rates", f"SELECT age, 1000 * asfr AS asfr FROM ({RATES})", fails_with="age 5: .*per thousand"
    ),
    "crude": Case("crude_death_rate", PANEL, KEYS),
    "crude-repeat": Case("crude_death_rate", REPEATED, KEYS, fails_with="south, year=2011, age 30: .*repeated"),
}
