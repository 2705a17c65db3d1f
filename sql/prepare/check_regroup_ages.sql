SELECT * FROM _regroup_ages_problems($source, keys := $keys, $options)
