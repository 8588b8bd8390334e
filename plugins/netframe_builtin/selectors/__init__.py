"""The built-in selectors."""

from netframe import hookimpl
from netframe_builtin.selectors.bootstrap import Bootstrap
from netframe_builtin.selectors.counting import BetheHessian, NoiseEdge
from netframe_builtin.selectors.cutoffs import Theory, Threshold
from netframe_builtin.selectors.ecv import EdgeCrossValidation


@hookimpl
def netframe_k_selectors() -> dict[str, type]:
    """Return the ways to choose K."""
    return {"bethe-hessian": BetheHessian, "usvt": NoiseEdge, "ecv": EdgeCrossValidation}


@hookimpl
def netframe_r_selectors() -> dict[str, type]:
    """Return the ways to choose r."""
    return {"bootstrap": Bootstrap, "theory": Theory, "threshold": Threshold}
