-- A problem of a whole input, not of one table.
SELECT $severity AS severity, $problem AS problem, $detail AS detail
