SELECT * FROM lifetable_hmd($deaths, keys := $hmd_keys, on_invalid := $on_invalid)
ORDER BY COLUMNS($keys || ['age'])
