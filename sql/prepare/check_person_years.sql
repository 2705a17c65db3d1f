SELECT * FROM _person_years_problems($source, keys := $keys, $options)
