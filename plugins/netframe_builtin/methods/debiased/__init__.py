"""The ``sp-debiased`` method, and the note that tells users of ``sp`` when they need it."""

from netframe_builtin.methods.debiased.advice import sparsity_notes
from netframe_builtin.methods.debiased.method import DebiasedProjection

__all__ = ["DebiasedProjection", "sparsity_notes"]
