"""Small seeded inputs, and a dense oracle, shared by the tests."""

from pathlib import Path

import numpy as np
import pandas as pd

BLOCKS = Path(__file__).parent / "samples" / "blocks"


def random_case(seed, n=80, p=3, k=3, weighted=False):
    """y, X with a constant first column, and a dense adjacency matrix with k blocks."""
    rng = np.random.default_rng(seed)
    block = np.arange(n) % k
    chance = np.where(block[:, None] == block, 0.5, 0.06)
    upper = np.triu(rng.random((n, n)) < chance, 1) * (rng.uniform(0.5, 2, (n, n)) ** weighted)
    X = np.column_stack([np.ones(n), rng.normal(size=(n, p - 1)) + 0.5 * block[:, None]])
    y = X @ rng.normal(size=p) + rng.normal(size=k)[block] + rng.normal(size=n)
    return y, X, upper + upper.T


def frames(seed=0, n=80):
    """A table of people and a table of ties."""
    y, X, A = random_case(seed, n)
    rng = np.random.default_rng(seed + 1)
    ids = np.array([f"p{i:03}" for i in range(n)])
    people = pd.DataFrame(
        {
            "id": ids,
            "y": y,
            "x": X[:, 1],
            "z": X[:, 2],
            "g": rng.choice(["a", "b", "c"], n),
            "village": rng.integers(0, 25, n),
        }
    )
    source, target = np.nonzero(np.triu(A))
    return people, pd.DataFrame({"source": ids[source], "target": ids[target]})


def leading(A, k):
    return np.linalg.eigh(A)[1][:, ::-1][:, :k]


def rotated_design(X, A, k, r):
    """The design D of the regression, and the map from its first p coefficients to the terms."""
    Z, T = np.linalg.qr(X)
    W = leading(A, k)
    U, _, Vt = np.linalg.svd(Z.T @ W)
    return np.hstack([Z @ U, (W @ Vt.T)[:, r:]]), np.linalg.solve(T, U)


def algorithm_one(y, X, A, k, r):
    """The paper's estimator with its n × n projections written out."""
    n, p = X.shape
    Z, W = np.linalg.svd(X, full_matrices=False)[0], leading(A, k)
    U, _, Vt = np.linalg.svd(Z.T @ W)
    Z, W = Z @ U, W @ Vt.T
    M = np.hstack([Z[:, r:], W[:, r:]])
    inverse = np.linalg.pinv(M)
    P_R = Z[:, :r] @ Z[:, :r].T
    P_C = np.hstack([Z[:, r:], np.zeros((n, k - r))]) @ inverse
    P_N = np.hstack([np.zeros((n, p - r)), W[:, r:]]) @ inverse
    H = P_R + P_C + P_N
    sigma2 = np.sum((y - H @ y) ** 2) / (n - p - k + r)
    to_terms = np.linalg.pinv(X)
    maps = {
        "beta": to_terms @ P_C,
        "theta": to_terms @ P_R,
        "total": to_terms @ (P_C + P_R),
        "xi": P_R,
        "alpha": P_N,
    }
    gamma_map = W[:, r:].T @ P_N
    gamma = gamma_map @ y
    chi2 = gamma @ np.linalg.solve(sigma2 * gamma_map @ gamma_map.T, gamma)
    return maps, H @ y, sigma2, chi2


def codes(result):
    return {note.code for note in result.notes}


def note(result, code):
    (found,) = [note for note in result.notes if note.code == code]
    return found
