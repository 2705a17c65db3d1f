SELECT * FROM _lifetable_hmd_problems($deaths, keys := $hmd_keys)
