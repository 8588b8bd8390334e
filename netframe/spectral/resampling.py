"""The cosines that other networks from the same relation would have given."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator

import numpy as np

from netframe.base.arrays import Floats, frozen_floats
from netframe.base.memo import memo
from netframe.data.network import Network
from netframe.spectral import components
from netframe.spectral.angles import cosines
from netframe.spectral.eigen import adjacency_spectrum
from netframe.spectral.lanczos import Request
from netframe.spectral.random import TieModel
from netframe.spectral.threads import team
from netframe.spectral.warm import refine

_TIES_AT_ONCE = 25_000_000  # In the draws that are in memory together.


def redrawn_cosines(network: Network, k: int, basis: Floats, seed: int) -> Iterator[Floats]:
    """Draw networks without end, and yield the cosines of each one's K eigenvectors with a basis.

    The networks come from the rank-K truncation of A, clipped to [0, 1] and scaled to the
    observed number of ties, with weights drawn from the observed ones. The cosines have two or
    three digits. They are kept with the network, so asking again costs nothing.

    Args:
        network: The observed network.
        k: The number of eigenvectors.
        basis: An orthonormal n × p basis.
        seed: The same seed gives the same draws in the same order.
    """
    digest = hashlib.sha256(np.ascontiguousarray(basis).data).digest()
    known: dict[int, Floats] = memo(network, (__name__, k, digest, seed), dict)
    draws, number = None, 0
    while True:
        if number not in known:
            with team() as workers:
                draws = draws or _Draws(network, k, basis, seed)
                together = max(1, min(workers.size, _TIES_AT_ONCE // network.n_ties))
                batch = range(number, number + together)
                known.update(zip(batch, workers.map(draws.cosines, batch), strict=True))
        yield known[number]
        number += 1


class _Draws:
    """What all draws share."""

    def __init__(self, network: Network, k: int, basis: Floats, seed: int) -> None:
        spectrum = adjacency_spectrum(network, k)
        self.model = TieModel(network, spectrum, np.einsum("ij,ij->i", basis, basis))
        self.k, self.seed = k, seed
        self.basis = basis[self.model.nodes]
        self.start = spectrum.vectors[self.model.nodes].astype(np.float32)
        has_gap = spectrum.next_value < 0.85 * spectrum.values[-1]
        self.spare = 0 if has_gap else max(4, k // 5)

    def cosines(self, number: int) -> Floats:
        rng = np.random.default_rng([self.seed, number])
        upper = self.model.draw(rng)
        vectors = None
        if self.model.largest_component > components.dense_limit(self.k):
            spare = rng.random((len(self.start), self.spare), dtype=np.float32) - 0.5
            lower = upper.T
            start = np.hstack([self.start, spare])
            vectors = refine(lambda block: upper @ block + lower @ block, start, self.k)
        if vectors is None:
            vectors = components.solve(upper + upper.T, Request(self.k, need="rough")).vectors
        return frozen_floats(cosines(self.basis, vectors))
