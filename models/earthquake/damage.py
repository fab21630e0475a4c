"""Sampled damage. A site's draws are a hash of the seed, the event and its id, so no other site can change them."""

import hashlib
from collections.abc import Iterable

import numba
import numpy as np

from ..arrays import Floats, Ints
from .ground_motion import LOG_MOTIONS, STEP

RUN = 64
"""A site's draws start afresh after so many samples, so an event's samples can be split at any multiple of it."""

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_LOWEST = LOG_MOTIONS[0]


def keys_of(names: Iterable[str]) -> Ints:
    digests = b"".join(hashlib.blake2b(name.encode(), digest_size=8).digest() for name in names)
    return np.frombuffer(digests, dtype="<u8").copy()


@numba.njit(nogil=True, cache=True, inline="always")
def _mix(state: np.uint64) -> np.uint64:
    """SplitMix64 (Steele, Lea and Flood 2014)."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@numba.njit(nogil=True, cache=True, inline="always")
def _uniform(state: np.uint64) -> float:
    return (np.int64(_mix(state) >> np.uint64(12)) + 0.5) * 2.0**-52


@numba.njit(nogil=True, cache=True)
def strata(event_keys: Ints, first: int, last: int, samples: int) -> Floats:
    """For these samples of each event, one rising chance in each of `samples` equal strata."""
    chances = np.empty((len(event_keys), last - first))
    for event in range(len(event_keys)):
        for sample in range(first, last):
            drawn = _uniform(event_keys[event] - np.uint64(sample + 1) * _GOLDEN)
            chances[event, sample - first] = min((sample + drawn) / samples, 1 - 1e-16)
    return chances


@numba.njit(nogil=True, cache=True, inline="always")
def _reached(table: Floats, kind: int, log_median: float, state: int) -> float:
    place = min(max((log_median - _LOWEST) * (1 / STEP), 0.0), table.shape[1] - 1.001)
    row, lower = np.uint32(kind), np.uint32(place)  # Unsigned, which spares the check for a negative index.
    return table[row, lower, state] + (place - lower) * (table[row, lower + 1, state] - table[row, lower, state])


@numba.njit(nogil=True, cache=True, error_model="numpy")
def draw_damage(
    medians: Floats,
    squared: Floats,
    reach: float,
    shared: Floats,
    first_sample: int,
    event_keys: Ints,
    site_keys: Ints,
    kinds: Ints,
    table: Floats,
    damaged: Ints,
    counts: Ints,
) -> None:
    """List each outcome's damaged sites, as 4 × site + state, in its row of `damaged`. Outcomes are events × samples.

    `shared` holds the between-event terms, falling along each row, so a site's chance of damage falls too. That lets
    it skip to its next damaged sample by thinning (Lewis and Shedler 1979): most sites need one draw for them all.
    """
    samples = shared.shape[1]
    counts[:], likely = 0, np.empty(medians.shape[1] + 1, np.uint32)
    for event in range(len(medians)):
        for start in range(0, samples, RUN):
            end, run_key = min(start + RUN, samples), _mix(event_keys[event] + np.uint64(first_sample + start))
            found = 0
            for site in range(medians.shape[1]):  # The first draw alone, with no branch to mispredict.
                bound = _reached(table, kinds[site], medians[event, site] + shared[event, start], 0)
                drawn, likely[found] = _uniform((run_key ^ site_keys[site]) + _GOLDEN), site
                found += (drawn < bound * (end - start)) & (squared[event, site] <= reach)
            for site in likely[:found]:
                median, kind, state, sample = medians[event, site], kinds[site], run_key ^ site_keys[site], start
                bound = _reached(table, kind, median + shared[event, start], 0)
                while sample < end:
                    state += _GOLDEN
                    drawn = _uniform(state)
                    if drawn >= bound:
                        if drawn >= bound * (end - sample):
                            break
                        spared, passed = 1 - bound, 1 - bound
                        while passed >= 1 - drawn and sample < end:
                            passed, sample = passed * spared, sample + 1
                        if sample >= end:
                            break
                        state += _GOLDEN
                        drawn = bound * _uniform(state)
                    motion = median + shared[event, sample]
                    bound = _reached(table, kind, motion, 0)
                    if drawn < bound:
                        worst = 0
                        while worst < 3 and drawn < _reached(table, kind, motion, worst + 1):
                            worst += 1
                        outcome = event * samples + sample
                        damaged[outcome, counts[outcome]] = 4 * site + worst
                        counts[outcome] += 1
                    sample += 1
