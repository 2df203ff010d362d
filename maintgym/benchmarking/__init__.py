"""Measuring and scoring policies, in sweeps and on workers."""
