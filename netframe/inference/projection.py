"""Subspace projection: the paper's Algorithm 1, without its n × n matrices."""

import attrs
import numpy as np

from netframe.base.arrays import Bools, Floats
from netframe.base.errors import NetframeError, counted
from netframe.base.notes import Note
from netframe.inference.records import Estimate, Problem
from netframe.inference.regression import regress
from netframe.inference.rotation import Rotation, rotate


def project(problem: Problem) -> Estimate:
    """Fit the subspace projection model; without a spectrum, the ordinary regression."""
    n, p = problem.covariates.shape
    vectors = problem.spectrum.vectors if problem.spectrum else np.empty((n, 0))
    rotation = rotate(problem.covariates, vectors, problem.r)
    shared = rotation.covariate_basis[:, : problem.r]
    network_basis, notes = _estimable(vectors @ rotation.directions, shared, problem.observed)
    rows, width = int(problem.observed.sum()), p + network_basis.shape[1]
    if rows <= width:
        raise NetframeError(
            f"The model has {width} parameters ({p} terms and {width - p} network directions) "
            f"and only {counted(rows, 'row')} with a response. Use a smaller k or fewer terms."
        )
    found = regress(problem, rotation, network_basis)
    return attrs.evolve(
        effects(problem, rotation, network_basis, found.coefficients, found.covariance.matrix),
        sigma2=found.sigma2,
        df_reference=found.covariance.df,
        network_test=found.network_test,
        notes=(*notes, *found.notes),
    )


def _estimable(network_basis: Floats, shared: Floats, observed: Bools) -> tuple[Floats, list[Note]]:
    """Leave out the directions that only set apart people without a response.

    Among the others such a direction is zero or, having been made orthogonal to the ``shared``
    directions, a combination of those: a block's indicator less its mean, say.
    """
    if observed.all() or not network_basis.size:
        return network_basis, []
    mimic = np.linalg.lstsq(shared[observed], network_basis[observed], rcond=None)[0]
    apart = network_basis - shared @ mimic
    seen = apart[observed]
    reach, axes = np.linalg.eigh(seen.T @ seen)
    lost = reach < 1e-10
    if not lost.any():
        return network_basis, []
    people = int((((apart @ axes[:, lost]) ** 2).sum(axis=1) > 1e-8).sum())
    message = (
        f"Left out {counted(int(lost.sum()), 'network direction')} lying wholly among "
        f"{counted(people, 'person', 'people')} without a response. Their predictions and "
        "intervals lack that part of the network effect."
    )
    return network_basis @ axes[:, ~lost], [Note("unobserved-directions", message, warn=True)]


def effects(
    problem: Problem,
    rotation: Rotation,
    network_basis: Floats,
    coefficients: Floats,
    covariance: Floats,
) -> Estimate:
    """Turn a regression on D = [ZU, ``network_basis``] into β, θ, α and their covariance.

    The coefficients are those of the response as given. Centring is a linear map of them, so
    it is applied here and the covariance allows for the response's mean being estimated.
    """
    p, r, width = len(problem.terms), problem.r, len(coefficients)
    shared, own = np.zeros((p, width)), np.zeros((p, width))
    shared[:, :r], own[:, r:p] = rotation.loadings[:, :r], rotation.loadings[:, r:]
    if r and problem.center and problem.family == "gaussian":
        moved = _centring(problem, rotation, network_basis)
        shared, own = shared + moved, own - moved
    linear_map = np.vstack([own, *([shared] if r else []), np.eye(width)[p:]])
    gamma = coefficients[p:]
    return Estimate(
        beta=own @ coefficients,
        theta=shared @ coefficients if r else None,
        alpha=network_basis @ gamma,
        gamma=gamma,
        network_basis=network_basis,
        covariance=linear_map @ covariance @ linear_map.T,
        loadings=rotation.loadings,
        df_resid=int(problem.observed.sum()) - width,
    )


def _centring(problem: Problem, rotation: Rotation, network_basis: Floats) -> Floats:
    """The map from coefficients to the part of β that is due to the response's mean alone."""
    basis, r = rotation.covariate_basis, problem.r
    constant = basis.sum(axis=0)
    if np.abs(basis @ constant - 1).max() > 1e-8:
        return np.zeros((len(constant), len(constant) + network_basis.shape[1]))
    # With a constant in the model, the mean response is the mean of the fitted values.
    share = problem.observed / problem.observed.sum()
    mean_row = np.concatenate([share @ basis, share @ network_basis])
    return np.outer(rotation.loadings[:, r:] @ constant[r:], mean_row)
