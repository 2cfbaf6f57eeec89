"""Every random stream of the project, named in one place.

A random number is a word of one Philox4x32-10 block (Salmon et al., SC 2011). The key is the
seed and the counter is ``(index, low 32 bits of step, tree, purpose + 256 * (step >> 32))``.
The step is the sweep for a move, and the attempt for a draw that may have to be repeated.
"""

import hashlib
import secrets

from gpuages.errors import whole_number

STREAM_VERSION = 1

GROWTH = 1
LEAF = 2
BRANCH = 3
MULTIPLICITIES = 4
SHUFFLE = 5
FREE_CODE = 6

MAX_SEED = 2**64 - 1


def resolve_seed(seed: int | None) -> int:
    """Check a seed, or draw one that JSON readers with 53-bit numbers keep exactly."""
    if seed is None:
        return secrets.randbits(48)
    return whole_number("seed", seed, 0, MAX_SEED)


def derived_seed(seed: int, label: str) -> int:
    """The seed of a side calculation that has to be independent of the main one."""
    return int.from_bytes(hashlib.sha256(f"{seed}/{label}".encode()).digest()[:8], "little")
