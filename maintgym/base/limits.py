"""The stated limits. docs/limits.md explains each."""

MAX_JOBS = 10_000
MAX_MACHINES = 200
MAX_CONDITIONS = 50
MAX_PROBLEM_BYTES = 16 * 2**20
MAX_TABLE_BYTES = 2**30
MAX_SOLVER_BYTES = 4 * 2**30
MAX_RUNS = 100_000_000
# Sums and products of numbers up to this size stay far from overflow.
MAX_NUMBER = 1e15
# A restarting job that gets through on a new machine less often than this is refused.
MIN_CHANCE_TO_FINISH = 1e-4
