"""A table of jobs or orders, as the `jobs` key of a problem file may name one."""
