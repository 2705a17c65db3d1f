SELECT * FROM _exposure_from_population_problems($source, keys := $keys, $options)
