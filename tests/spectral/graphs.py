"""Matrices with awkward spectra, and the dense solve that they are checked against."""

import numpy as np
import pandas as pd
from scipy import sparse

from netframe import Network


def network(matrix):
    return Network(pd.RangeIndex(matrix.shape[0]), sparse.csr_array(matrix, dtype=float))


def from_pairs(rows, columns, n):
    upper = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(n, n))
    return sparse.csr_array((upper + upper.T) > 0, dtype=float)


def random_graph(n, degree, seed=0):
    rows, columns = np.random.default_rng(seed).integers(n, size=(2, int(n * degree / 2)))
    return from_pairs(rows[rows != columns], columns[rows != columns], n)


def blocks(n, degree, seed=0, count=4):
    """A block model whose ties within blocks are five times as likely; node i is in i % count."""
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(n, size=(2, int(n * degree / 2 / (0.2 + 0.8 / count))))
    kept = (rows != columns) & (((rows - columns) % count == 0) | (rng.random(len(rows)) < 0.2))
    return from_pairs(rows[kept], columns[kept], n)


def weighted(matrix, seed=0, power=1):
    upper = sparse.triu(matrix, format="csr")
    upper.data = np.random.default_rng(seed).uniform(0.5, 3, upper.nnz) ** power
    return sparse.csr_array(upper + upper.T)


def path(n):
    return from_pairs(np.arange(n - 1), np.arange(1, n), n)


def cycle(n):
    return from_pairs(np.arange(n), (np.arange(n) + 1) % n, n)


def star(n):
    return from_pairs(np.zeros(n - 1, dtype=int), np.arange(1, n), n)


def clique(n):
    return sparse.csr_array(1 - np.eye(n))


def grid(side):
    return sparse.csr_array(sparse.kronsum(path(side), path(side)))


def hypercube(dimensions):
    nodes = np.repeat(np.arange(2**dimensions), dimensions)
    return from_pairs(
        nodes, nodes ^ np.tile(1 << np.arange(dimensions), 2**dimensions), 2**dimensions
    )


def apart(*parts):
    return sparse.csr_array(sparse.block_diag(parts))


def isolates(n):
    return sparse.csr_array((n, n))


def twins_on_a_hub(part, copies):
    size = part.shape[0]
    spokes = from_pairs(np.arange(copies) * size, np.full(copies, copies * size), copies * size + 1)
    return apart(*[part] * copies, isolates(1)) + spokes


def with_hub(matrix):
    return sparse.csr_array((matrix + star(matrix.shape[0])) > 0, dtype=float)


def tie_chances(matrix, k):
    """The bootstrap's P*: the rank-K truncation, clipped and scaled to the number of ties."""
    values, vectors = np.linalg.eigh(matrix.toarray() / matrix.data.mean())
    chances = np.clip((vectors[:, -k:] * values[-k:]) @ vectors[:, -k:].T, 0, 1)
    np.fill_diagonal(chances, 0)
    return chances * (matrix.nnz / chances.sum())


def laplacian(matrix):
    return sparse.csr_array(sparse.diags_array(matrix.sum(axis=1)) - matrix)


def assert_agrees(spectrum, matrix, end="largest"):
    """Check values, vectors, the next value and the flag for ties against a dense solve."""
    dense = matrix.toarray() if sparse.issparse(matrix) else matrix
    values = np.linalg.eigvalsh(dense)[:: -1 if end == "largest" else 1]
    k, norm, vectors = len(spectrum.values), np.abs(values).max(), spectrum.vectors
    np.testing.assert_allclose(spectrum.values, values[:k], rtol=0, atol=1e-10 * norm)
    np.testing.assert_allclose(vectors.T @ vectors, np.eye(k), rtol=0, atol=1e-10)
    np.testing.assert_allclose(dense @ vectors, vectors * values[:k], rtol=0, atol=1e-9 * norm)
    gap = abs(values[k - 1] - values[k])
    assert spectrum.tied == (gap <= 1e-11 * norm)
    assert abs(spectrum.next_value - values[k]) <= 0.25 * gap + 1e-10 * norm
