"""The kernels that draw a simulation's arrivals, events and beta losses."""

import math

import numba
import numpy as np

from ..arrays import Floats, Ints, gather
from .years import HOURS_PER_YEAR

_BATCH = 512  # Looking up a table for this many draws at once lets the processor overlap its cache misses.


def _ziggurat() -> Floats:
    """The edges of 256 layers of equal area under the normal density (Marsaglia and Tsang 2000)."""
    tail = 3.6541528853610088
    area = tail * math.exp(-(tail**2) / 2) + math.sqrt(math.pi / 2) * math.erfc(tail / math.sqrt(2))
    edges = [area * math.exp(tail**2 / 2), tail]
    while len(edges) < 256:
        edges.append(math.sqrt(-2 * math.log(area / edges[-1] + math.exp(-(edges[-1] ** 2) / 2))))
    return np.array([*edges, 0.0])


_EDGES = _ziggurat()


@numba.njit(nogil=True, cache=True)
def draw_normals(rng: np.random.Generator, normal: Floats) -> None:
    """The ziggurat method with no branch on the sign, which makes it twice as quick as `rng.standard_normal`."""
    for k in range(len(normal)):
        pick = rng.random() * 256
        layer = int(pick)
        x = (2 * (pick - layer) - 1) * _EDGES[layer]
        if abs(x) >= _EDGES[layer + 1]:
            if layer == 0:
                beyond = rng.standard_exponential() / _EDGES[1]
                while beyond * beyond > 2 * rng.standard_exponential():
                    beyond = rng.standard_exponential() / _EDGES[1]
                x = math.copysign(_EDGES[1] + beyond, x)
            else:
                low, high = math.exp(-(_EDGES[layer] ** 2) / 2), math.exp(-(_EDGES[layer + 1] ** 2) / 2)
                if low + rng.random() * (high - low) >= math.exp(-x * x / 2):
                    x = rng.standard_normal()
        normal[k] = x


@numba.njit(nogil=True, cache=True)
def spread_over_rows(starts: Ints, event: Ints) -> tuple[Ints, Ints]:
    """For events whose rows begin at `starts`: which occurrence each drawn row is of, and which row it is."""
    count = 0
    for each in event:
        count += starts[each + 1] - starts[each]
    owner, rows, count = np.empty(count, np.int64), np.empty(count, np.int32), 0
    for n in range(len(event)):
        for row in range(starts[event[n]], starts[event[n] + 1]):
            owner[count], rows[count], count = n, row, count + 1
    return owner, rows


def draw_scores(rng: np.random.Generator, loading: Floats, rows: Ints, factor: Floats) -> Floats:
    """Standard normals that load on their occurrence's factor."""
    own = gather(np.sqrt(1 - loading**2), rows) * rng.standard_normal(len(rows))
    return np.add(own, gather(loading, rows) * factor)


def alias_table(rates: Floats) -> Floats:
    """Vose (1991). A row holds the chance of keeping its own event, and the event to take otherwise."""
    table = np.column_stack([np.ones(len(rates)), np.arange(len(rates), dtype=np.float64)])
    if total := rates.sum():
        weight = rates * (len(rates) / total)
        _pair_off(weight, np.flatnonzero(weight < 1), np.flatnonzero(weight >= 1), table)
    return table


@numba.njit(nogil=True, cache=True)
def _pair_off(weight: Floats, light: Ints, heavy: Ints, table: Floats) -> None:
    """The two stacks are arrays, since lists take seconds to compile."""
    lights, heavies = len(light), len(heavy)
    while lights and heavies:
        small, large = light[lights - 1], heavy[heavies - 1]
        table[small, 0], table[small, 1] = weight[small], large
        weight[large] -= 1 - weight[small]
        if weight[large] < 1:
            light[lights - 1], heavies = large, heavies - 1
        else:
            lights -= 1


@numba.njit(nogil=True, cache=True)
def draw_arrivals(
    rng: np.random.Generator, frequency: float, alias: Floats, first_year: int, years: int, drawn: Ints
) -> int:
    """Exponential gaps give Poisson counts and uniform dates at once, already in date order. Gives the count."""
    year, hour, number, event = drawn[0], drawn[1], drawn[2], drawn[3]
    pick, count, clock, last, within = np.empty(_BATCH), 0, 0.0, -1, 0
    while frequency > 0 and clock < years:
        first = count
        while count - first < _BATCH:
            clock += rng.standard_exponential() / frequency
            if clock >= years:
                break
            if count == len(year):
                raise OverflowError("More occurrences than twelve standard deviations allow.")
            whole = int(clock)
            within = within * (whole == last) + 1
            year[count], hour[count], number[count] = first_year + whole, int((clock - whole) * HOURS_PER_YEAR), within
            pick[count - first] = rng.random() * len(alias)
            count, last = count + 1, whole
        for n in range(count - first):
            slot = int(pick[n])
            event[first + n] = slot + (pick[n] - slot >= alias[slot, 0]) * (int(alias[slot, 1]) - slot)
    return count


@numba.njit(nogil=True, cache=True, error_model="numpy")
def draw_losses(rng: np.random.Generator, laws: Floats, rows: Ints, loss: Floats) -> None:
    """Each beta as a ratio of two gammas (Marsaglia and Tsang 2000).

    A batch's first tries need no branch, and nine in ten pass the quick test, so this outruns `rng.beta`.
    """
    shape, normal, uniform = np.ones(2 * _BATCH), np.empty(2 * _BATCH), np.empty(2 * _BATCH)
    gamma = np.empty(2 * _BATCH)
    doubtful, again = np.empty(2 * _BATCH, np.bool_), np.empty(2 * _BATCH + 1, np.int64)
    for first in range(0, len(rows), _BATCH):
        count, uncertain = min(_BATCH, len(rows) - first), False
        for n in range(count):
            row = rows[first + n]
            shape[2 * n], shape[2 * n + 1], loss[first + n] = laws[row, 0], laws[row, 1], laws[row, 2]
            uncertain |= laws[row, 0] > 0
        if not uncertain:
            continue
        draw_normals(rng, normal)
        for k in range(2 * _BATCH):
            uniform[k] = rng.random()
        for k in range(2 * _BATCH):
            d = shape[k] + (shape[k] < 1) - 1 / 3
            v, square = 1 + normal[k] / math.sqrt(9 * d), normal[k] * normal[k]
            gamma[k] = d * v * v * v
            doubtful[k] = (v <= 0) | (uniform[k] >= 1 - 0.0331 * square * square) | (shape[k] < 1)
        retries = 0
        for k in range(2 * count):
            again[retries] = k
            retries += doubtful[k] & (shape[k] > 0)
        for k in again[:retries]:
            d, x, u = shape[k] + (shape[k] < 1) - 1 / 3, normal[k], uniform[k]
            v = gamma[k] / d
            while v <= 0 or math.log(u) >= x * x / 2 + d * (1 - v + math.log(v)):
                x, u = rng.standard_normal(), rng.random()
                v = (1 + x / math.sqrt(9 * d)) ** 3
            gamma[k] = d * v
            # A shape below 1 is drawn as one more and then shrunk. The factor can underflow, so keep its logarithm.
            normal[k] = rng.standard_exponential() / shape[k] if shape[k] < 1 else 0.0
        for n in range(count):
            if shape[2 * n] > 0:
                shrink = normal[2 * n] * (shape[2 * n] < 1) - normal[2 * n + 1] * (shape[2 * n + 1] < 1)
                loss[first + n] /= 1 + gamma[2 * n + 1] / gamma[2 * n] * (math.exp(shrink) if shrink else 1.0)
