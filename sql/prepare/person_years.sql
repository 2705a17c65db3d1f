SELECT * FROM person_years($source, keys := $keys, $options)
