"""The built-in estimators."""

from netframe import hookimpl
from netframe.toolkit import Estimator
from netframe_builtin.estimators.adjacency import Adjacency


@hookimpl
def netframe_estimators() -> dict[str, type[Estimator]]:
    """Return the paper's estimators of the true relation."""
    return {"adjacency": Adjacency}
