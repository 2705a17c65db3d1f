SELECT * FROM lifetable($deaths, keys := $keys, on_invalid := $on_invalid, $options)
ORDER BY COLUMNS($keys || ['age'])
