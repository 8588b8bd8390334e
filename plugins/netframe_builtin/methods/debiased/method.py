"""Subspace projection, corrected for the noise in the eigenvectors of a sparse network."""

from typing import ClassVar

import attrs
import numpy as np
from numpy.random import Generator

from netframe import NetframeError, Note
from netframe.toolkit import Floats, counted, progress
from netframe.toolkit.fitting import Estimate, LowerK, Problem, project
from netframe_builtin.methods.debiased.equations import Equations, Failure, set_up, solve
from netframe_builtin.methods.debiased.positions import Component, components

_WEAK_BELOW = 0.25
_LARGE_MOVE = 2.0
_SEARCH_BUDGET = 1e7
"""The sum of ties × K up to which the search for a K that works tries every one."""


@attrs.frozen
class DebiasedProjection:
    """Subspace projection with the bias of a sparse network taken out.

    An errors-in-variables correction, for networks whose mean degree is below √n. It is
    netframe's own, and is supported by simulation and not by proof. Standard errors are always
    of the sandwich kind, and the network test is that of ``sp``.
    """

    robust: ClassVar[bool] = True
    estimators: ClassVar[tuple[str, ...]] = ("adjacency",)

    def fit(self, problem: Problem, rng: Generator) -> Estimate:
        """Return the corrected effects.

        Raises:
            LowerK: If the correction is singular, or nearly so, and a smaller K mends that.
            NetframeError: If no K does, or the problem is not one that it can correct.
        """
        vectors = _correctable(problem)
        plain = project(problem)
        parts, k = components(problem.network.adjacency, vectors), vectors.shape[1]
        equations = set_up(problem, parts, k)
        if isinstance(equations, Failure):
            raise _refusal(equations, k, problem.r, _largest_that_works(problem, parts, k))
        estimate = solve(problem, equations)
        rounds = max(piece.rounds for piece in equations.pieces)
        return attrs.evolve(
            estimate,
            network_test=plain.network_test,
            evidence={"rounds": rounds, "signal": equations.signal},
            notes=(*plain.notes, *_notes(equations, rounds, _largest_move(plain, estimate))),
        )


def _correctable(problem: Problem) -> Floats:
    """Return Ŵ, having checked that the problem is one that the correction is made for."""
    if problem.spectrum is None or problem.estimator != "adjacency":
        raise NetframeError(
            "sp-debiased corrects the noise in the eigenvectors of the ties themselves, so it "
            f"cannot follow the estimator {problem.estimator!r}. Use "
            'estimator="adjacency", or method="sp".'
        )
    if problem.family != "gaussian":
        raise NetframeError(f'sp-debiased has no {problem.family} family. Use method="sp".')
    if not problem.network.n_ties:
        raise NetframeError('The network has no ties among these people. Use method="ols".')
    return problem.spectrum.vectors


def _largest_that_works(problem: Problem, parts: list[Component], failed: int) -> int:
    """Search down from a K that failed, and return 0 if none works.

    A K can work above one that fails, so each is tried in turn while that is cheap. After
    that the steps double, and the last one is halved down to a K whose successor fails.
    """
    found, step = 0, 1
    with progress("Looking for the largest K that sp-debiased can correct"):
        while failed - found > 1:
            k = (found + failed) // 2 if found else max(failed - step, 1)
            if isinstance(set_up(problem, parts, k), Equations):
                found = k
            else:
                failed = k
            if sum(part.work for part in parts) > _SEARCH_BUDGET:
                step *= 2
    return found


def _refusal(failure: Failure, k: int, r: int, lower: int) -> NetframeError:
    cause = "some of the network's directions cannot be told from noise"
    if failure is Failure.OVERLAP:
        cause = (
            "once the noise is out, the covariates all but repeat one more of the network's "
            f"directions than r = {r} allows (a larger r may keep this K)"
        )
    reason = (
        f"At K = {k} the correction of sp-debiased is not positive definite, or nearly "
        f"singular: {cause}."
    )
    if lower:
        return LowerK(reason, lower)
    return NetframeError(
        f'{reason} No smaller K works. Use method="sp", if the network has groups with '
        'estimator="dcbm", or join several kinds of tie into a denser network.'
    )


def _largest_move(plain: Estimate, corrected: Estimate) -> float:
    """How far the correction moved any β, in its corrected standard errors."""
    assert corrected.covariance is not None
    variances = np.diag(corrected.covariance)[: len(plain.beta)]
    moves = (corrected.beta - plain.beta)[variances > 0] ** 2 / variances[variances > 0]
    return float(np.sqrt(moves.max(initial=0)))


def _notes(equations: Equations, rounds: int, move: float) -> list[Note]:
    message = (
        "sp-debiased is netframe's own estimator, supported by simulation and not by proof. It "
        f"ran {counted(rounds, 'round')}, and its weakest direction is "
        f"{equations.signal:.0%} signal. Its standard errors are always robust."
    )
    notes = [Note("debiased", message)]
    if equations.signal < _WEAK_BELOW or not all(piece.settled for piece in equations.pieces):
        message = (
            f"The weakest of the network's directions is only {equations.signal:.0%} signal, which "
            "is at the limit of what sp-debiased can correct. Bias may remain, and the intervals "
            "may cover less often than they claim. Compare a smaller k, or join several kinds of "
            "tie into a denser network."
        )
        notes.append(Note("debiased-weak", message, warn=True))
    if move > _LARGE_MOVE and _mostly_clustered(equations):
        message = (
            f"The correction moved a coefficient by {move:.1f} standard errors, on a network with "
            "far more triangles than its K directions explain. It allows for triangles and not "
            "for longer cycles, so some bias may remain: in simulations of such networks, 95% "
            "intervals covered about 90%. Treat results near the margin with caution."
        )
        notes.append(Note("debiased-clustered", message, warn=True))
    return notes


def _mostly_clustered(equations: Equations) -> bool:
    sizes = [len(piece.nodes) for piece in equations.pieces]
    return bool(np.average([piece.clustered for piece in equations.pieces], weights=sizes) > 0.5)
