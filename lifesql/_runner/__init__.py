"""The pipeline: files, input tables, checks, macros, result tables, exports."""
