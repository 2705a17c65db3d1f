SELECT * FROM exposure_from_population($source, keys := $keys, $options)
