"""Array types, and the random streams that fill them."""

import hashlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]


def stream(seed: int, purpose: str, block: int = 0) -> np.random.Generator:
    """Random numbers that depend on these three alone, so no result depends on who computes which block."""
    label = int.from_bytes(hashlib.sha256(purpose.encode()).digest()[:8], "little")
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(label, block))))


def gather(values: np.ndarray, places: Ints) -> np.ndarray:
    """For places that are known to be in range, which spares a check of each."""
    return values.take(places, mode="clip")
