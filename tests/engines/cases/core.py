from engine_case import Case
from support import DATA, REAL

AUSTRIA = f"FROM '{DATA}/austria_1992.csv'"
WEST_AFRICA = f"FROM '{DATA}/west_africa_1975.csv'"
SPAIN = f"FROM read_csv('{REAL}/courses/ES_mort.csv.gz', nullstr = 'NA')"
DENMARK = f"FROM '{REAL}/small_area/denmark_municipalities_2018.csv'"
BUILT = f"lifetable('{DATA}/austria_1992.csv')"

# Synthetic: keys that a careless id would merge, each with its own mortality, and integer counts throughout.
AWKWARD_KEYS = f"""
    SELECT "order", "Region Name", table_id, age::INT AS Age,
        (deaths * factor)::INT AS DEATHS, exposure::INT AS exposure
    FROM ({AUSTRIA}), (VALUES
        (1, NULL, 'x', 1), (1, 'NULL', 'x', 2), (1, '', 'x', 3), (NULL, 'O''Brien "North" \\', 'x', 4),
        (2, 'a, table_id=b', 'c', 5), (2, 'a', 'b, table_id=c', 6)
    ) AS regions("order", "Region Name", table_id, factor)"""

# Synthetic: one table for each way of being invalid, and a valid one.
FAULTY = f"""
    SELECT fault, CASE fault WHEN 'sex' THEN 'x' ELSE sex END AS sex,
        CASE WHEN fault = 'repeat' AND age = 10 THEN 5 WHEN fault = 'no age' AND age = 85 THEN NULL ELSE age END AS age,
        CASE WHEN age <> 20 THEN deaths::VARCHAR WHEN fault = 'text' THEN 'Suppressed' WHEN fault = 'NA' THEN 'NA'
            WHEN fault = 'negative' THEN '-1.5' ELSE deaths::VARCHAR END AS deaths,
        CASE WHEN fault = 'zero' AND age = 20 THEN 0 ELSE exposure END AS exposure
    FROM ({AUSTRIA}),
        unnest(['none', 'sex', 'repeat', 'no age', 'text', 'NA', 'negative', 'gap', 'zero', 'short']) f(fault)
    WHERE NOT (fault = 'gap' AND age = 30) AND NOT (fault = 'short' AND age > 40)"""

RATES = """
    SELECT mx::DOUBLE AS mx, mx::DOUBLE AS m0, qx::DOUBLE AS qx, 1 AS ax, n, sex
    FROM (VALUES (0, 0), (1e-12, 4e-12), (0.02, 0.077), (0.3, 0.63)) AS rates(mx, qx),
        (VALUES (4, 'F'), (5, 'men'), (NULL, NULL)) AS others(n, sex)"""
SCALARS = (
    "mx_to_ax mx_to_qx qx_to_mx mx_ax_to_qx mx_qx_to_ax qx_ax_to_mx a0_andreev_kingkade a0_coale_demeny a1_coale_demeny"
)
LABELS = (
    "SELECT unnest(['0', '<1', '1-4', '5–9', '[5,10)', '85 and over', 'Y_GE85', '5-Jährige', 'Total', NULL]) AS label"
)

METHODS = {
    "default": {},
    "constant": {"ax_method": "constant", "infant_rule": "coale_demeny", "radix": 1},
    "keyfitz": {"ax_method": "keyfitz", "infant_rule": "andreev_kingkade_averaged"},
    "greville": {"ax_method": "greville", "infant_rule": "none", "overflow": "cap"},
    "kannisto": {"closeout": "kannisto", "a0": 0.1, "a1": 1.5},
}

CASES = {name: Case(name, RATES) for name in SCALARS.split()}
for method, options in METHODS.items():
    CASES |= {
        f"austria_{method}": Case("lifetable", AUSTRIA, ("sex",), options),
        f"west_africa_{method}": Case("lifetable", WEST_AFRICA, (), {"ax_unit": "fraction", **options}),
        f"spain_{method}": Case("lifetable", SPAIN, ("year", "sex"), options, shared=True),
        f"denmark_{method}": Case(
            "lifetable", DENMARK, ("municipality", "sex"), {"on_invalid": "skip", **options}, shared=True
        ),
    }
CASES |= {
    "parse_age": Case("parse_age", LABELS),
    "unknown_sex": Case("lifetable", f"{FAULTY} AND fault = 'sex'", fails_with='sex is "x"'),
    "from_qx": Case("lifetable", f"SELECT age, qx FROM {BUILT}", (), {"infant_rule": "coale_demeny"}),
    "from_lx": Case("lifetable", f"SELECT age, qx, lx, ax FROM {BUILT}", (), {"start_from": "lx", "closeout": "ax"}),
    "from_dx": Case("lifetable", f"SELECT age, dx FROM {BUILT}"),
    "awkward_keys": Case("lifetable", AWKWARD_KEYS, ("Region Name", "order", "table_id")),
    "life_expectancy": Case("life_expectancy", AWKWARD_KEYS, ("order", "Region Name"), {"ages": [0, 3, 65]}),
    "skip": Case("lifetable", FAULTY, ("fault",), {"on_invalid": "skip", "missing_rate": 0.01}),
    "problems": Case("lifetable_problems", FAULTY, ("fault",)),
    "repeated_age": Case(
        "lifetable",
        f"{FAULTY} AND fault IN ('none', 'repeat')",
        ("fault",),
        fails_with="fault=repeat, age 5: .*repeated",
    ),
}
