"""Telling users of ``sp`` how much the sparseness of their network matters."""

import math

import numpy as np
from scipy import special

from netframe import Note
from netframe.toolkit import Floats
from netframe.toolkit.fitting import Estimate, Problem
from netframe_builtin.methods.debiased.ties import BLOCK

_MATTERS = 0.5
"""A bias of half a standard error takes the coverage of a 95% interval down to 92%."""

_MOST_NOISE = 0.75
_ABSORBED_BELOW = 0.05
_TERMS_SHOWN = 8


def sparsity_notes(problem: Problem, estimate: Estimate) -> tuple[Note, ...]:
    """Say when a fit of ``sp`` has network effects and a mean degree below √n.

    The note gives the `shifts`, and is a warning when that of a term other than the intercept
    is half a standard error or more.
    """
    n = problem.network.n_nodes
    degree, test = 2 * problem.network.n_ties / n, estimate.network_test
    if problem.estimator != "adjacency" or not 0 < degree < math.sqrt(n):
        return ()
    if test is None or not test.df or test.pvalue >= 0.05:
        return ()
    moves = shifts(problem, estimate)
    known = np.flatnonzero(np.isfinite(moves))
    largest = known[np.argsort(-np.abs(moves[known]), kind="stable")]
    matters = any(
        np.ptp(problem.covariates[:, term]) > 0 for term in known if abs(moves[term]) >= _MATTERS
    )
    if test.reason is not None and not matters:
        return ()
    message = (
        f"The mean degree, {degree:.1f}, is below √n = {math.sqrt(n):.1f} and there "
        f"{'are' if test.reason is None else 'may be'} network effects, so noise in the "
        "eigenvectors biases the coefficients. "
    )
    if len(known):
        shown = [f"{problem.terms[term]} {moves[term]:+.1f}" for term in largest[:_TERMS_SHOWN]]
        rest = ", the others less" if len(known) > _TERMS_SHOWN else ""
        message += (
            "Correcting it would move them by roughly this many standard errors: "
            f"{', '.join(shown)}{rest}. "
        )
    if matters:
        message += "The intervals cover less often than they claim. "
    if problem.family != "gaussian":
        message += (
            f'There is no sp-debiased for the {problem.family} family: compare estimator="dcbm", '
            'or a linear model with method="sp-debiased".'
        )
    else:
        message += f'{"Use" if matters else "To check, use"} method="sp-debiased".'
    return (Note("sparse-bias", message, warn=matters),)


def shifts(problem: Problem, estimate: Estimate) -> Floats:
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
    to_noise = np.sqrt(_noise_shares(problem))[:, None] * (vectors.T @ basis)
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

    Noise of variance s in a row of A lifts a true eigenvalue λ to λ + s / λ, and makes up
    s / λ² of its eigenvector.
    """
    assert problem.spectrum is not None
    adjacency, vectors = problem.network.adjacency, problem.spectrum.vectors
    unit = adjacency.data.max()
    values = problem.spectrum.values / unit
    if adjacency.data.min() == unit:
        squares = problem.network.degrees.astype(float)
    else:
        tied, squares = problem.network.degrees > 0, np.zeros(len(vectors))
        scaled = adjacency.data / unit
        squares[tied] = np.add.reduceat(np.square(scaled, out=scaled), adjacency.indptr[:-1][tied])
    squares -= np.einsum("ik,ik,k->i", vectors, vectors, values**2)
    variance = np.maximum(np.einsum("i,ik,ik->k", squares, vectors, vectors), 0)
    true = (values + np.sqrt(np.maximum(values**2 - 4 * variance, 0))) / 2
    shares: Floats = np.minimum(variance / np.maximum(true, 1e-12) ** 2, _MOST_NOISE)
    return shares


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
