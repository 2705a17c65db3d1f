SELECT * FROM _pool_years_problems($source, keys := $keys, $options)
