from engine_case import Case
from support import DATA, REFERENCE

PANEL = f"FROM '{DATA}/synthetic_panel.csv' WHERE year = 2019"
BLANKS = f"FROM '{DATA}/high_income_1960s_with_blanks.csv'"
BUILT = f"WITH panel AS ({PANEL}) FROM lifetable('panel', keys := ['region', 'sex'])"
TABLE = ("region", "sex")

# Synthetic: the south has no male row at 30, and a copy of the north has no deaths to fit.
FAULTY_PANEL = f"""
    SELECT region, sex, age, deaths, exposure FROM ({PANEL}) WHERE NOT (region = 'south' AND sex = 'male' AND age = 30)
    UNION ALL SELECT NULL, sex, age, 0, exposure FROM ({PANEL}) WHERE region = 'north'"""

# Two columns each, and one table that they do not determine.
PAIRS = f"""
    SELECT pair, age, CASE WHEN pair LIKE '%mx%' THEN mx END AS mx, CASE WHEN pair LIKE '%ax%' THEN ax END AS ax,
        CASE WHEN pair LIKE '%qx%' THEN qx END AS qx, CASE WHEN pair LIKE '%dx%' THEN dx END AS dx,
        CASE WHEN pair LIKE '%nLx%' THEN nLx END AS nLx
    FROM lifetable('{DATA}/austria_1992.csv'), unnest(['mx ax', 'dx nLx', 'qx dx']) AS pairs(pair)"""

CASES = {
    "hmd": Case("lifetable_hmd", FAULTY_PANEL, ("region",), {"on_invalid": "skip"}),
    "hmd_norway": Case("lifetable_hmd", f"FROM '{REFERENCE}/hmd_v6_norway_1950.csv'", shared=True),
    "hmd_one_sex": Case(
        "lifetable_hmd",
        f"{PANEL} AND region = 'north' AND sex = 'male'",
        ("region",),
        fails_with="north, age 0.*female",
    ),
    "abridge": Case("lifetable_abridge", BUILT, TABLE),
    "abridge_to_ages": Case(
        "lifetable_abridge", f"SELECT region, sex, age, qx, ax FROM ({BUILT})", TABLE, {"ages": [15, 65]}
    ),
    "abridge_repeated_age": Case("lifetable_abridge", BUILT, ("sex",), fails_with="age 0: .*repeated"),
    "between": Case("lifetable_between", BUILT, TABLE, {"from_age": 15, "to_age": 60}),
    "between_to_the_end": Case("lifetable_between", BUILT, TABLE, {"from_age": 65}),
    "between_off_the_grid": Case(
        "lifetable_between", BUILT, TABLE, {"to_age": 2.5}, fails_with="age 2: .*starts at 2.5"
    ),
    "complete": Case("lifetable_complete", BLANKS, (), {"ax_unit": "fraction"}),
    "complete_pairs": Case("lifetable_complete", PAIRS, ("pair",), {"on_invalid": "skip"}),
    "complete_underived": Case("lifetable_complete", PAIRS, ("pair",), fails_with="qx dx, age 0: .*cannot be derived"),
}
