"""Pairs of nodes packed into integers, since sorting integers is the fastest way to merge them."""

from __future__ import annotations

import attrs
import numpy as np
import pandas as pd
from scipy import sparse

from netframe.base.arrays import Floats, Ints


@attrs.frozen(eq=False)
class Pairs:
    """Sorted keys and their weights, or None when every weight is 1.

    A key holds the lower node, then the higher node in ``bits`` bits, and at first one more bit
    for the direction.
    """

    keys: Ints
    weights: Floats | None
    bits: int

    def __len__(self) -> int:
        return len(self.keys)

    def collapse(self, combine: np.ufunc) -> tuple[Pairs, Ints, bool]:
        """Merge equal keys. Give the places of the merged, and whether their weights differed."""
        fresh = np.ones(len(self), dtype=bool)
        np.not_equal(self.keys[1:], self.keys[:-1], out=fresh[1:])
        again = np.flatnonzero(~fresh)
        into = again - np.arange(1, len(again) + 1)
        if not again.size:
            return self, into, False
        if self.weights is None and combine is not np.add:
            return Pairs(self.keys[fresh], None, self.bits), into, False
        weights = np.ones(len(self)) if self.weights is None else self.weights
        combined = weights[fresh]
        combine.at(combined, into, weights[again])
        differed = bool((weights[again] != weights[again - 1]).any())
        return Pairs(self.keys[fresh], combined, self.bits), into, differed

    def undirected(self) -> Pairs:
        """Drop the bit for the direction."""
        return Pairs(self.keys >> 1, self.weights, self.bits)

    def only(self, places: Ints) -> Pairs:
        """Keep the pairs at some places."""
        weights = None if self.weights is None else self.weights[places]
        return Pairs(self.keys[places], weights, self.bits)

    def symmetric(self, n: int) -> sparse.csr_array:
        """Lay out distinct, undirected pairs on both sides of the diagonal."""
        mask, size = 2**self.bits - 1, len(self)
        keys = np.empty(2 * size, dtype=np.int64)
        np.bitwise_and(self.keys, mask, out=keys[size:])
        keys[size:] <<= self.bits
        keys[size:] |= np.right_shift(self.keys, self.bits, out=keys[:size])
        keys[:size] = self.keys
        if self.weights is None:
            keys.sort()
            weights: Floats = np.ones(2 * size)
        else:
            weights = _sort(keys, np.tile(self.weights, 2), 2 * self.bits, by_weight=False)
        index = np.int32 if 2 * size < 2**31 else np.int64
        starts = np.searchsorted(keys, np.arange(n + 1, dtype=np.int64) << self.bits)
        keys &= mask
        return sparse.csr_array((weights, keys.astype(index), starts.astype(index)), shape=(n, n))


def sorted_pairs(
    first: Ints, second: Ints, weights: Floats | None, n: int, *, directed: bool, summed: bool
) -> Pairs:
    """Pack and sort listed pairs. Weights to be ``summed`` are ordered too, to the last bit."""
    bits = int(n).bit_length()
    keys = np.minimum(first, second, dtype=np.int64, casting="unsafe")
    keys <<= bits
    keys |= np.maximum(first, second, dtype=np.int32, casting="unsafe")
    keys <<= 1
    if directed:
        keys |= first > second
    if weights is None:
        keys.sort()
        return Pairs(keys, None, bits)
    return Pairs(keys, _sort(keys, weights, 2 * bits + 1, by_weight=summed), bits)


def _sort(keys: Ints, weights: Floats, used: int, *, by_weight: bool) -> Floats:
    """Sort keys of ``used`` bits in place, and give the weights in their order."""
    # Most weights take few values, which then ride in the spare bits. That beats an argsort.
    if len(pd.unique(weights[:10_000])) < 5_000:
        codes, values = pd.factorize(weights, sort=by_weight)
        if used + (spare := len(values).bit_length()) < 64:
            keys <<= spare
            keys |= codes
            keys.sort()
            ordered: Floats = values[np.bitwise_and(keys, 2**spare - 1, out=codes)]
            keys >>= spare
            return ordered
    order = np.lexsort((weights, keys)) if by_weight else np.argsort(keys)
    keys[:] = keys[order]
    return weights[order]
