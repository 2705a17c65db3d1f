SELECT * FROM regroup_ages($source, keys := $keys, $options)
