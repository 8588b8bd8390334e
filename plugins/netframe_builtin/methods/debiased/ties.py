"""Sums over ordered ties and over the triangles that they form."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from scipy import sparse

from netframe.toolkit import Floats, Ints

BLOCK = 1 << 16
"""How many numbers a temporary array holds: few enough to stay in the processor's cache."""

_KEPT_TRIANGLES_PER_TIE = 4
_DENSE = 1 / 8

_Link: TypeAlias = tuple[Ints, sparse.coo_array]
"""Some ordered ties, and the matrix that links each to those it closes a triangle with."""


class Ties:
    """A network's ties, each listed from both ends.

    Row e of an array over ties belongs to ``owner[e]`` and speaks of ``other[e]``. The first
    half runs from the end with fewer ties, and the second half holds the same ties reversed.

    Attributes:
        n: The number of nodes.
        pairs: The number of ties, which is half the rows.
        owner: The node i of each ordered tie (i, j).
        other: The node j.
        degrees: Each node's number of ties.
    """

    def __init__(self, adjacency: sparse.csr_array) -> None:
        self.n: int = adjacency.shape[0]
        self.degrees: Ints = np.diff(adjacency.indptr)
        nodes = np.arange(self.n, dtype=adjacency.indices.dtype)
        rank = np.empty_like(nodes)
        rank[np.argsort(self.degrees, kind="stable")] = nodes
        upward = np.flatnonzero(np.repeat(rank, self.degrees) < rank[adjacency.indices])
        low, high = np.repeat(nodes, self.degrees)[upward], adjacency.indices[upward]
        self.pairs = len(low)
        self.owner: Ints = np.concatenate([low, high])
        self.other: Ints = np.concatenate([high, low])
        self._pattern, self._weights = adjacency, None
        if (adjacency.data != 1).any():
            self._pattern = adjacency.sign()
            self._weights = np.tile(adjacency.data[upward] / adjacency.data.max(), 2)[:, None]
        steps = np.arange(2 * self.pairs + 1, dtype=nodes.dtype)
        self._owners = sparse.csc_array(
            (np.ones(2 * self.pairs), self.owner, steps), shape=(self.n, 2 * self.pairs)
        )

    def total(self, values: Floats) -> Floats:
        """Add up the rows that belong to each node."""
        return np.asarray(self._owners @ values)

    def passed_on(self, totals: Floats, echo: Floats, turn: Floats) -> Floats:
        """For each tie (i, j), weigh j's total less what ``echo`` holds for (j, i), and turn it."""
        values, m = np.empty(echo.shape), self.pairs
        step = max(BLOCK // len(turn), 1)
        for half in (0, m):
            for at in range(0, m, step):
                stop = min(at + step, m)
                rows = slice(half + at, half + stop)
                block = totals.take(self.other[rows], axis=0)
                block -= echo[m - half + at : m - half + stop]
                self.weigh(np.matmul(block, turn, out=values[rows]), rows)
        return values

    def weigh(self, values: Floats, rows: slice = slice(None)) -> Floats:
        """Multiply the rows by their ties' weights, in place."""
        if self._weights is not None:
            values *= self._weights[rows]
        return values

    def sharing_noise(self, values: Floats, vectors: Floats) -> Floats:
        """Add to each tie's row those of the ties that close a triangle with it, beyond chance.

        The row of (i, j) gains that of (i, k) times Tⱼₖ − Qⱼₖ, where T marks ties and
        Q = Ŵ(ŴᵀTŴ)Ŵᵀ is their chance level.
        """
        k, sums = vectors.shape[1], np.empty(values.shape)
        core = vectors.T @ self._around(vectors)
        itself = 1 + np.einsum("ik,ik->i", vectors @ core, vectors)
        # Rows are written several times as fast when each is one opaque item.
        row = np.dtype((np.void, sums.strides[0]))
        for rows in self._by_degree(k):
            people, own = self.other.take(rows), values.take(rows, axis=0)
            places = vectors.take(people, axis=0)
            # Few ties make the matrix of their pairs the smaller product, and many the K × K one.
            if rows.shape[1] < k:
                chance = ((places.reshape(-1, k) @ core).reshape(own.shape) @ places.mT) @ own
            else:
                chance = places @ (core @ (places.mT @ own))
            own *= itself.take(people)[..., None]
            own -= chance
            sums.view(row).put(rows, own.view(row))
        for rows, closing in self._closing(values):
            sums[rows] += closing
        return sums

    def clustering(self, vectors: Floats) -> tuple[float, float]:
        """The share of pairs of a node's friends who are tied, and the share that Q expects."""
        friend_pairs = max(float(self.degrees @ (self.degrees - 1.0)), 1.0)
        around = self._around(vectors)
        core = vectors.T @ around
        chance = np.vdot(around @ core, around) - np.vdot(
            vectors @ core, self.degrees[:, None] * vectors
        )
        return self._closed_pairs / friend_pairs, float(chance) / friend_pairs

    def _around(self, vectors: Floats) -> Floats:
        return np.asarray(self._pattern @ vectors)

    def _closing(self, values: Floats) -> Iterator[tuple[Ints | slice, Floats]]:
        """Yield rows (i, j) and, in instalments, the sums of the rows (i, k) with k tied to j."""
        if 2 * self.pairs > _DENSE * self.n**2:
            yield slice(None), self._closing_when_dense(values)
        else:
            for rows, link in self._kept_triangles or self._triangles():
                yield rows, link @ values

    @cached_property
    def _closed_pairs(self) -> float:
        return sum(float(sums.sum()) for _, sums in self._closing(np.ones((2 * self.pairs, 1))))

    @cached_property
    def _by_owner(self) -> Ints:
        return np.asarray(self._owners.tocsr().indices)

    def _by_degree(self, width: int) -> Iterator[Ints]:
        """Yield the ties of nodes of equal degree, a node to a row."""
        starts = np.cumsum(self.degrees) - self.degrees
        order = np.argsort(self.degrees, kind="stable")
        for nodes in np.split(order, np.flatnonzero(np.diff(self.degrees[order])) + 1):
            if degree := int(self.degrees[nodes[0]]):
                step = max(1, BLOCK // (degree * width))
                for at in range(0, len(nodes), step):
                    yield self._by_owner[starts[nodes[at : at + step], None] + np.arange(degree)]

    @cached_property
    def _kept_triangles(self) -> list[_Link]:
        """All the triangles, unless they are so many that they must be found anew each time."""
        batches = self._triangles()
        link = next(batches)
        return [link] if next(batches, None) is None else []

    def _triangles(self) -> Iterator[_Link]:
        """Yield the triangles in batches, linking the two ties at each of their corners.

        A triangle is found from its corner with the fewest ties, so a hub costs nothing.
        """
        m, index = self.pairs, self.other.dtype
        counts = np.bincount(self.owner[:m], minlength=self.n)
        starts = np.concatenate([[0], np.cumsum(counts)]).astype(index)
        entries = np.arange(1, m + 1, dtype=index), self.other[:m], starts
        numbered = sparse.csr_array(entries, shape=(self.n, self.n))
        fans = counts[self.other[:m]]
        reach = np.cumsum(fans, dtype=np.int64)
        cuts = np.unique([0, *np.searchsorted(reach, np.arange(BLOCK, reach[-1], BLOCK)), m])
        found, count = [np.empty((3, 0), dtype=np.intp)], 0
        for start, stop in pairwise(cuts):
            # Follow each tie u → v by each tie v → w, and look for u → w.
            onward = numbered[self.other[start:stop]]
            if not onward.nnz:
                continue
            direct = numbered[np.repeat(self.owner[start:stop], fans[start:stop]), onward.indices]
            hits = np.flatnonzero(direct)
            first = start + np.searchsorted(onward.indptr, hits, side="right") - 1
            found.append(np.stack([first, onward.data[hits] - 1, direct[hits] - 1]))
            count += len(hits)
            if count > max(_KEPT_TRIANGLES_PER_TIE * m, BLOCK):
                yield self._link(*np.hstack(found))
                found, count = found[:1], 0
        yield self._link(*np.hstack(found))

    def _link(self, uv: Ints, vw: Ints, uw: Ints) -> _Link:
        m = self.pairs
        one, two = [uv, uv + m, uw + m], [uw, vw, vw + m]
        targets = np.concatenate(one + two)
        touched = np.zeros(2 * m, dtype=bool)
        touched[targets] = True
        rows = np.flatnonzero(touched)
        places = (np.cumsum(touched) - 1)[targets], np.concatenate(two + one)
        return rows, sparse.coo_array((np.ones(len(targets)), places), shape=(len(rows), 2 * m))

    def _closing_when_dense(self, values: Floats) -> Floats:
        """With so many ties, n × n is in step with them and beats listing the triangles."""
        tied, table = np.zeros((2, self.n, self.n))
        tied[self.owner, self.other] = 1
        sums = np.empty(values.shape)
        for column in range(values.shape[1]):
            table[self.owner, self.other] = values[:, column]
            sums[:, column] = (table @ tied)[self.owner, self.other]
        return sums
