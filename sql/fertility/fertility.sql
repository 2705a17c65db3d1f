SELECT * FROM fertility($births, keys := $fertility_keys, on_invalid := $on_invalid, $fertility_options)
ORDER BY ALL
