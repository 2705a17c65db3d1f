-- a0 by a rule that is stated in m0.
CREATE OR REPLACE MACRO _a0_by_rule(infant_rule, m0, female_share) AS
CASE infant_rule
    WHEN 'andreev_kingkade' THEN _a0_andreev_kingkade(m0, female_share)
    WHEN 'coale_demeny' THEN _a0_coale_demeny(m0, female_share)
    WHEN 'andreev_kingkade_averaged' THEN _a0_andreev_kingkade_averaged(m0)
END;

CREATE OR REPLACE MACRO _a0_by_rule_from_q0(infant_rule, q0, female_share) AS
CASE infant_rule
    WHEN 'andreev_kingkade' THEN _a0_andreev_kingkade_from_q0(q0, female_share)
    WHEN 'coale_demeny' THEN _a0_coale_demeny_from_q0(q0, female_share)
    WHEN 'andreev_kingkade_averaged' THEN _a0_andreev_kingkade_averaged_from_q0(q0)
END;

-- ax in [0, 1) and [1, 5), and NULL in every other interval.
CREATE OR REPLACE MACRO _infant_ax(age, n, m0, female_share, infant_rule, a0, a1) AS
CASE
    WHEN age = 0 AND n = 1 THEN coalesce(a0, _a0_by_rule(infant_rule, m0, female_share))
    WHEN age = 1 AND n = 4
        THEN coalesce(a1, CASE WHEN infant_rule <> 'none' THEN _a1_coale_demeny(m0, female_share) END)
END;
