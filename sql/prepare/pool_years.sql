SELECT * FROM pool_years($source, keys := $keys, $options)
