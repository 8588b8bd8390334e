"""The built-in estimators."""

from netframe import hookimpl
from netframe.toolkit import Estimator
from netframe_builtin.estimators.adjacency import Adjacency
from netframe_builtin.estimators.blocks import Dcbm, Sbm
from netframe_builtin.estimators.laplacian import Laplacian
from netframe_builtin.estimators.usvt import Usvt


@hookimpl
def netframe_estimators() -> dict[str, type[Estimator]]:
    """Return the paper's estimators of the true relation."""
    return {"adjacency": Adjacency, "laplacian": Laplacian, "sbm": Sbm, "dcbm": Dcbm, "usvt": Usvt}
