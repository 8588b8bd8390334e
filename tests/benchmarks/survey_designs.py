"""Simulated surveys whose truth is known: sparse, clustered, weighted or split into villages."""

import attrs
import numpy as np
from scipy import sparse

import netframe as nf


@attrs.frozen
class Survey:
    """A network, covariates X, a network effect α, and the model's K and r.

    The mean response is the sum of X's columns plus α, so every β after the first r is 1.
    """

    adjacency: sparse.csr_array
    X: np.ndarray
    alpha: np.ndarray
    groups: np.ndarray
    k: int
    r: int

    def response(self, rng):
        return self.X.sum(axis=1) + self.alpha + rng.standard_normal(len(self.X))


def blocks(n, degree, rng, *, closure=0.0, **options):
    """The paper's design, with ``closure`` times as many ties added between friends of friends."""
    sim = nf.simulate(n, degree=degree, seed=int(rng.integers(2**32)), **options)
    adjacency = close_triangles(sim.network.adjacency, closure, rng)
    return Survey(adjacency, sim.X, sim.alpha, sim.data["block"].to_numpy(), sim.k, sim.r)


def villages(degree, rng, *, count=25, size=40, closure=0.0, weighted=False):
    """Separate villages. α is a normal effect of the village, and each covariate 0.4 α + noise."""
    village, one, two = np.nonzero(np.triu(rng.random((count, size, size)) < degree / (size - 1), 1))
    adjacency = _undirected(village * size + one, village * size + two, count * size)
    adjacency = close_triangles(adjacency, closure, rng)
    if weighted:
        upper = sparse.triu(adjacency, format="csr")
        upper.data = np.minimum(rng.geometric(0.45, upper.nnz), 8.0)
        adjacency = (upper + upper.T).tocsr()
    groups = np.repeat(np.arange(count), size)
    alpha = rng.standard_normal(count)[groups]
    covariates = 0.4 * alpha[:, None] + rng.standard_normal((count * size, 4))
    return Survey(adjacency, covariates, alpha, groups, count, 0)


def close_triangles(adjacency, share, rng):
    """Add ``share`` times as many ties, among the untied pairs who have a friend in common."""
    if not share:
        return adjacency
    paths = sparse.triu(adjacency @ adjacency, 1, format="csr")
    one, two = (paths - paths.multiply(adjacency)).nonzero()
    chosen = rng.choice(len(one), min(int(share * adjacency.nnz / 2), len(one)), replace=False)
    return adjacency + _undirected(one[chosen], two[chosen], adjacency.shape[0])


def _undirected(one, two, n):
    upper = sparse.coo_array((np.ones(len(one)), (one, two)), shape=(n, n))
    return (upper + upper.T).tocsr()
