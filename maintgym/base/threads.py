"""Spreading blocks of compiled work over the cores."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from numba import config

Result = TypeVar("Result")


def on_all_cores(work: Callable[[int], Result], blocks: int) -> list[Result]:
    """`work` of each block's number, in order. Threads help only if it releases the GIL."""
    first = work(0)  # on this thread, where compiling can be interrupted
    if blocks == 1:
        return [first]
    pool = ThreadPoolExecutor(config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]
    try:
        return [first, *pool.map(work, range(1, blocks))]
    finally:
        pool.shutdown(cancel_futures=True)
