"""A hash table from states to what is known of their values, with open addressing.

A state is known by a 96-bit fingerprint. Among the hundred million that fit, and a hundred times as many
look-ups, two are confused with a chance of 1e-11.
"""

import numpy as np

from maintgym.base.compiled import inner, unmanaged
from maintgym.base.errors import TooLargeError
from maintgym.base.limits import MAX_SOLVER_BYTES

ENTRY = np.dtype(
    [
        ("code", "u8"),  # 0 marks a free slot
        ("check", "u4"),
        ("action", "i4"),  # the best one; or UNSOLVED, and then `value` is a lower bound
        ("value", "f8"),
    ]
)
UNSOLVED = -1

_FIRST_SIZE = 2**14
_MOST_FULL = 0.75


def empty_memo() -> np.ndarray:
    return np.zeros(_FIRST_SIZE, ENTRY)


def with_room(memo: np.ndarray, entries: int, other_bytes: int) -> np.ndarray:
    """This table or a larger one, with room for so many entries in all."""
    if entries <= _MOST_FULL * len(memo):
        return memo
    # Both tables are held while the entries move.
    size = min(
        int(2 * entries / _MOST_FULL), (MAX_SOLVER_BYTES - other_bytes - memo.nbytes) // ENTRY.itemsize
    )
    if entries > _MOST_FULL * size:
        raise TooLargeError(
            f"an exact solution would need more than the limit of {MAX_SOLVER_BYTES / 2**30:g} GB of memory; "
            "use method 'best'"
        )
    larger = np.zeros(size, ENTRY)
    _move_entries(memo, larger)
    return larger


def solved_entries(memo: np.ndarray) -> np.ndarray:
    return memo[(memo["code"] != 0) & (memo["action"] != UNSOLVED)]


def memo_of(entries: np.ndarray) -> np.ndarray:
    memo = np.zeros(max(2 * len(entries), _FIRST_SIZE), ENTRY)
    _move_entries(entries, memo)
    return memo


@inner
def slot_of(memo: np.ndarray, code: np.uint64, check: np.uint32) -> int:
    """Where this state is, or else the free slot where it belongs."""
    slot = int(np.int64(((code >> np.uint64(32)) * np.uint64(len(memo))) >> np.uint64(32)))
    while memo[slot].code != 0 and (memo[slot].code != code or memo[slot].check != check):
        slot = slot + 1 if slot + 1 < len(memo) else 0
    return slot


@unmanaged
def _move_entries(source: np.ndarray, target: np.ndarray) -> None:
    for slot in range(len(source)):
        if source[slot].code != 0:
            target[slot_of(target, source[slot].code, source[slot].check)] = source[slot]
