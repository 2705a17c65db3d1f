SELECT * FROM _fertility_problems($births, keys := $fertility_keys, $fertility_options)
