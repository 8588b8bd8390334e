"""The estimate of who is close to whom, and the record of its leading eigenvectors."""

from __future__ import annotations

from typing import Any, Literal

import attrs

from netframe.base.arrays import Floats, frozen_floats
from netframe.base.notes import Note, as_notes


@attrs.frozen(eq=False)
class Relation:
    """An estimate P̂ of the true relation between the nodes.

    Attributes:
        matrix: A symmetric sparse matrix, dense matrix or LinearOperator.
        end: The end of the spectrum that holds the structure: ``"smallest"`` for a Laplacian.
        notes: What the estimator wants the reader of the fit to know.
    """

    matrix: Any
    end: Literal["largest", "smallest"] = "largest"
    notes: tuple[Note, ...] = attrs.field(default=(), converter=as_notes, kw_only=True)


@attrs.frozen(eq=False)
class Spectrum:
    """The K leading eigenpairs of a relation, leading first.

    Attributes:
        values: The K eigenvalues.
        vectors: The n × K orthonormal eigenvectors (Ŵ).
        next_value: The eigenvalue after the K-th, to about two digits unless it is close.
        tied: Whether ``next_value`` equals the K-th, so that the subspace is not defined.
    """

    values: Floats = attrs.field(converter=frozen_floats)
    vectors: Floats = attrs.field(converter=frozen_floats)
    next_value: float
    tied: bool = False
