SELECT * FROM lifetable_problems($deaths, keys := $keys, $options)
