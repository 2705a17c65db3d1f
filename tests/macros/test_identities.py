"""The scalar macros."""

from decimal import Decimal, localcontext

import duckdb
import pandas as pd
import pytest
from agreement import agree
from life_tables import gap
from pytest import approx
from support import REFERENCE


def value(con, expression, *parameters):
    return con.execute(f"SELECT CAST({expression} AS DOUBLE)", parameters).fetchall()[0][0]


@pytest.mark.parametrize("n", [0.25, 1, 5])
@pytest.mark.parametrize("mx", [1e-12, 1e-7, 0.0199, 0.0201, 0.099, 0.101, 0.7, 3.0])
def test_a_constant_hazard_agrees_with_60_digit_arithmetic(con, mx, n):
    with localcontext(prec=60):
        exact_qx = 1 - (-Decimal(n) * Decimal(mx)).exp()
        qx, ax = float(exact_qx), float(Decimal(n) + 1 / Decimal(mx) - Decimal(n) / exact_qx)
    ours = con.execute(
        """SELECT mx_to_qx($m, $n), mx_to_ax($m, $n), qx_to_mx($q, $n),
            mx_ax_to_qx($m, $a, $n), qx_ax_to_mx($q, $a, $n), mx_qx_to_ax($m, $q, $n)""",
        {"m": mx, "q": qx, "a": ax, "n": n},
    ).fetchall()[0]
    assert ours[:5] == approx((qx, ax, mx, qx, mx), rel=1e-10, abs=0)
    assert ours[5] == approx(ax, rel=1e-7)  # mx and qx as doubles hold no more of it


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("mx_to_qx(0, 5)", 0),
        ("mx_to_ax(0, 5)", 2.5),
        ("qx_to_mx(0, 5)", 0),
        ("mx_ax_to_qx(0, 2, 5)", 0),
        ("mx_qx_to_ax(0, 0, 5)", 2.5),
        ("qx_ax_to_mx(0, 2, 5)", 0),
        ("mx_ax_to_qx(0.1, 1, 5)", 5 / 14),
        ("mx_ax_to_qx(1, 2.5, 5)", 10 / 7),  # no hidden repair
        ("qx_ax_to_mx(1, 2, 5)", 0.5),
        ("mx_to_ax(1e12, 5)", 1e-12),
        ("mx_to_qx(0.2, NULL)", 1),
        ("mx_ax_to_qx(0.2, NULL, NULL)", 1),
        ("mx_to_ax(0.2, NULL)", 5),
        ("mx_qx_to_ax(0.2, 1, NULL)", 5),
        ("qx_ax_to_mx(1, 5, NULL)", 0.2),
        ("mx_to_ax(0, NULL)", None),
        ("qx_to_mx(1, 5)", None),
        ("qx_ax_to_mx(1, 0, 5)", None),
        ("mx_to_qx(NULL, 5)", None),
        ("mx_qx_to_ax(NULL, 0.1, 5)", None),
        ("a0_andreev_kingkade(NULL, 'F')", None),
        ("a0_andreev_kingkade(0, 'F')", 0.14903),
        ("a0_andreev_kingkade(0.01724, 'F')", 0.04667 + 3.88089 * 0.01724),
        ("a0_andreev_kingkade(0.01, 'M')", 0.14929 - 1.99545 * 0.01),
        ("a0_andreev_kingkade(0.05, 'M')", 0.02832 + 3.26021 * 0.05),
        ("a0_andreev_kingkade(0.2, NULL)", (0.31411 + 0.29915) / 2),
        ("a0_coale_demeny(0.1, 'F')", 0.333),
        ("a0_coale_demeny(0.1, 'M')", 0.3134),
        ("a0_coale_demeny(0.107, 'both')", 0.34),
        ("a1_coale_demeny(0.1, 'F')", 1.3702),
        ("a1_coale_demeny(0.1, 'M')", 1.3694),
        ("a1_coale_demeny(0.107, NULL)", 1.3565),
    ],
)
def test_known_values(con, expression, expected):
    assert value(con, expression) == (expected and approx(expected, rel=1e-12, abs=0))


@pytest.mark.parametrize(
    ("labels", "a0"),
    [
        (["F", "f", "Female", " FEMALE ", "women", "Females", 2, 2.0], 0.35),
        (["M", "Male", "men", "males", 1, 1.0], 0.33),
        (["T", "Total", "both", "b", "Both sexes", "Persons", None], 0.34),
    ],
)
def test_the_usual_spellings_of_sex(con, labels, a0):
    assert [value(con, "a0_coale_demeny(0.2, ?)", label) for label in labels] == approx([a0] * len(labels))


@pytest.mark.parametrize("macro", ["a0_andreev_kingkade", "a0_coale_demeny", "a1_coale_demeny"])
def test_an_unknown_sex_is_refused(con, macro):
    with pytest.raises(duckdb.Error, match='sex is "femal"; use female'):
        value(con, f"{macro}(0.01, 'femal')")


@pytest.mark.shared
def test_infant_rules_agree_with_the_hmd_code_at_every_break(con):
    rows = con.execute(
        """SELECT *, a0_andreev_kingkade(x, sex) AS from_m0, a0_coale_demeny(x, sex) AS coale_demeny,
            _a0_andreev_kingkade_from_q0(x, _female_share(sex)) AS from_q0 FROM read_csv(?)""",
        [str(REFERENCE / "hmd_v6_a0.csv")],
    ).df()
    ours, theirs = rows[["from_m0", "from_q0", "coale_demeny"]], rows[["a0_from_m0", "a0_from_q0", "a0_v5_from_m0"]]
    agree("HMDLifeTables, infant rules: a0", gap(ours, theirs), 1e-12)


@pytest.mark.shared
def test_coale_demeny_agrees_with_demcore(con):
    theirs = pd.read_csv(REFERENCE / "demcore_misc_u5_ax.csv")
    ours = [value(con, f"a{row.age}_coale_demeny(?, ?)", row.m0, row.sex) for row in theirs.itertuples()]
    agree("demCore, Coale-Demeny: a0 and a1", gap(ours, theirs.ax_from_mx), 1e-12)
