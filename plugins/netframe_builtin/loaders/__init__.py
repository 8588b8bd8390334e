"""Loaders: networks from the files and objects that people have."""

import netframe as nf
from netframe_builtin.loaders.edgelist import EdgeList
from netframe_builtin.loaders.matrix import Matrix


@nf.hookimpl
def netframe_loaders() -> dict[str, type]:
    """Offer the built-in loaders."""
    return {"edgelist": EdgeList, "matrix": Matrix}
