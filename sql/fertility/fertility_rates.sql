SELECT * FROM fertility_rates($births, keys := $fertility_keys, on_invalid := $on_invalid)
ORDER BY COLUMNS($fertility_keys || ['age'])
