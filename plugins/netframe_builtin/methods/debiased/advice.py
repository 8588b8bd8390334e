"""Telling users of ``sp`` how much the sparseness of their network matters."""

import math

import numpy as np
from scipy import sparse, special

from netframe import Note
from netframe.toolkit import Floats, Ints
from netframe.toolkit.fitting import Estimate, Problem
from netframe_builtin.methods.debiased.ties import BLOCK

_MATTERS = 0.5
"""A bias of half a standard error takes the coverage of a 95% interval down to 92%."""

_AS_NOISY_AS_THE_TIES = ("adjacency", "usvt")
_MOST_NOISE = 0.75
_ABSORBED_BELOW = 0.05
_TERMS_SHOWN = 8
_SAMPLED_TIES = 2000
_GOLDEN = (math.sqrt(5) - 1) / 2


def sparsity_notes(problem: Problem, estimate: Estimate) -> tuple[Note, ...]:
    """Say when a fit of ``sp`` has a mean degree below √n and may have network effects.

    The note gives the `_shifts` of all terms but the intercept, and is a warning when one is half
    a standard error or more.
    """
    n = problem.network.n_nodes
    degree, test = 2 * problem.network.n_ties / n, estimate.network_test
    if problem.estimator not in _AS_NOISY_AS_THE_TIES or not 0 < degree < math.sqrt(n):
        return ()
    if test is None or not test.df or test.pvalue >= 0.05:
        return ()
    shares = _noise_shares(problem)
    moves = _shifts(problem, estimate, shares)
    varies = [(column != column[0]).any() for column in problem.covariates.T]
    known = np.flatnonzero(np.isfinite(moves) & varies)
    largest = known[np.argsort(-np.abs(moves[known]), kind="stable")]
    matters = bool((np.abs(moves[known]) >= _MATTERS).any())
    message = (
        f"The mean degree, {degree:.1f}, is below √n = {math.sqrt(n):.1f} and there "
        f"{'are' if test.reason is None else 'may be'} network effects, so noise in the "
        "eigenvectors biases the coefficients. "
    )
    if len(known):
        shown = [f"{problem.terms[term]} {moves[term]:+z.1f}" for term in largest[:_TERMS_SHOWN]]
        rest = ", the others less" if len(known) > _TERMS_SHOWN else ""
        message += (
            "Correcting it would move them by roughly this many standard errors: "
            f"{', '.join(shown)}{rest}. "
        )
    if np.median(shares) >= _MOST_NOISE:
        message += "Most of the eigenvectors are hard to tell from noise, so the bias may be more. "
    if matters:
        message += "The intervals cover less often than they claim. "
    if problem.family != "gaussian":
        message += (
            f'There is no sp-debiased for the {problem.family} family: compare estimator="dcbm", '
            'or a linear model with method="sp-debiased".'
        )
    else:
        estimator = "" if problem.estimator == "adjacency" else ' with estimator="adjacency"'
        message += f'{"Use" if matters else "To check, use"} method="sp-debiased"{estimator}.'
    return (Note("sparse-bias", message, warn=matters),)


def _shifts(problem: Problem, estimate: Estimate, noise_shares: Floats) -> Floats:
    """Approximate how far the correction would move each β, in its standard errors.

    Each eigenvector's share of noise is taken out of the fit's own normal equations. A term
    that the network absorbs gets NaN, as all do when the equations are singular.
    """
    p, r, observed = len(problem.terms), problem.r, problem.observed
    basis, gamma, loadings = estimate.network_basis, estimate.gamma, estimate.loadings
    unknown = np.full(p, np.nan)
    if problem.spectrum is None or estimate.covariance is None:
        return unknown
    if basis is None or gamma is None or loadings is None:
        return unknown
    vectors = problem.spectrum.vectors
    to_noise = np.sqrt(noise_shares)[:, None] * (vectors.T @ basis)
    roots = np.sqrt(np.where(observed, _information(problem, estimate), 0))[:, None]
    width = p + len(gamma)
    gram, noise = np.zeros((2, width, width))
    step = max(BLOCK // width, 1024)
    for at in range(0, len(basis), step):
        rows = slice(at, at + step)
        design = np.hstack([problem.covariates[rows] @ loadings, basis[rows]]) * roots[rows]
        noisy = (vectors[rows] @ to_noise) * roots[rows]
        gram += design.T @ design
        noise[p:, p:] += noisy.T @ noisy
    if not np.isfinite(gram).all():
        return unknown
    sizes, axes = np.linalg.eigh(gram)
    if sizes[0] <= 1e-14 * sizes[-1]:
        return unknown
    whiten = axes / np.sqrt(sizes)
    shares, axes = np.linalg.eigh(whiten.T @ noise @ whiten)
    turn = whiten @ axes
    change = turn @ (turn.T @ (noise[:, p:] @ gamma) / (1 - np.minimum(shares, _MOST_NOISE)))
    errors = np.sqrt(np.maximum(np.diag(estimate.covariance)[:p], 0))
    own = (loadings[:, r:] ** 2).sum(axis=1) >= _ABSORBED_BELOW * (loadings**2).sum(axis=1)
    return np.asarray(
        np.divide(loadings[:, r:] @ change[r:p], errors, out=unknown, where=own & (errors > 0))
    )


def _noise_shares(problem: Problem) -> Floats:
    """The share of noise in each eigenvector, from its eigenvalue and the ties that it sits on.

    Walks that return to a node in two steps (s) or round a triangle (t) lift a true eigenvalue
    μ to λ = μ + s / μ + t / μ², and the share is 1 − dλ / dμ.
    """
    assert problem.spectrum is not None
    adjacency, vectors = problem.network.adjacency, problem.spectrum.vectors
    degrees, unit = problem.network.degrees, adjacency.data.max()
    values = problem.spectrum.values
    if problem.estimator != "adjacency":
        values = np.einsum("ik,ik->k", vectors, adjacency @ vectors)
    values = np.maximum(values / unit, 1e-12)
    if adjacency.data.min() == unit:
        squares = degrees.astype(float)
    else:
        squares, scaled = np.zeros(len(vectors)), adjacency.data / unit
        np.square(scaled, out=scaled)
        squares[degrees > 0] = np.add.reduceat(scaled, adjacency.indptr[:-1][degrees > 0])
    whole = squares.sum()
    # The tie by which a walk came is no noise, and nor is what the K directions explain.
    squares -= whole / adjacency.nnz + np.einsum("ik,ik,k->i", vectors, vectors, values**2)
    pairs = np.maximum(np.einsum("i,ik,ik->k", squares, vectors, vectors), 0)
    true = (values + np.sqrt(np.maximum(values**2 - 4 * pairs, 0))) / 2
    triangles = pairs * max(_closed_walks(adjacency, degrees, unit) - (true**3).sum(), 0) / whole
    trials = np.linspace(1, 0.3, 70)[:, None] * values
    fits = trials + pairs / trials + triangles / trials**2 <= values
    true = trials[fits.argmax(axis=0), np.arange(len(values))]
    shares = np.where(fits.any(axis=0), pairs / true**2 + 2 * triangles / true**3, 1)
    return np.minimum(shares, _MOST_NOISE)


def _closed_walks(adjacency: sparse.csr_array, degrees: Ints, unit: float) -> float:
    """Estimate the trace of (A / unit)³ from evenly spread pairs of a node's friends."""
    steps = np.arange(_SAMPLED_TIES)
    first = steps * adjacency.nnz // _SAMPLED_TIES
    one, other = adjacency.indices[first], adjacency.indptr.searchsorted(first, "right") - 1
    # Looking from the end with fewer ties keeps hubs from swamping the sample.
    near = np.where(degrees[one] < degrees[other], one, other)
    second = adjacency.indptr[near] + (steps * _GOLDEN % 1 * degrees[near]).astype(int)
    third = adjacency[one + other - near, adjacency.indices[second]]
    walks = (adjacency.data[first] / unit) * (adjacency.data[second] / unit) * (third / unit)
    return float(walks @ degrees[near] * adjacency.nnz / _SAMPLED_TIES)


def _information(problem: Problem, estimate: Estimate) -> Floats | float:
    """Each row's weight in the normal equations of the fit."""
    if problem.family == "gaussian":
        return 1.0
    total = estimate.beta if estimate.theta is None else estimate.beta + estimate.theta
    linear = problem.covariates @ total
    for part in (estimate.alpha, problem.offset):
        linear = linear if part is None else linear + part
    if problem.family == "binomial":
        return np.asarray(special.expit(linear) * special.expit(-linear))
    return np.exp(np.minimum(linear, 300))
