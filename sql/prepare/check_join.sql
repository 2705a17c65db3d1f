-- Rows of the join that do not pair one row of each input.
SELECT
    COLUMNS($keys || ['age']),
    'error' AS severity,
    CASE
        WHEN greatest(_event_rows, _exposure_rows) > 1 THEN 'repeated_age'
        WHEN _widths_differ THEN 'different_widths'
        ELSE 'no_partner'
    END AS problem,
    CASE
        WHEN greatest(_event_rows, _exposure_rows) > 1
            THEN $names[if(_event_rows > 1, 1, 2)] || ' has this age more than once. Is a key missing from --keys?'
        WHEN _widths_differ
            THEN 'This age group has one width in ' || $names[1] || ' and another in ' || $names[2]
                || '. Give both the same groups.'
        ELSE 'In ' || $names[2 - _event_rows] || ' but not in ' || $names[1 + _event_rows]
            || '. Add the row, or give --open-age if the files end at different ages.'
    END AS detail
FROM query_table($source)
WHERE _exposure_rows <> 1 OR _event_rows > 1 OR _widths_differ OR (_event_rows = 0 AND $needs_events)
