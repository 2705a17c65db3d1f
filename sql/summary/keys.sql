SELECT arg_max(keys, run_id) FROM runs
