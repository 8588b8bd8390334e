"""An installable netframe plugin. Copy this folder to start your own."""

import attrs
import numpy as np
from scipy import sparse

import netframe as nf


@attrs.frozen
class Regularized:
    """Shrink the ties of well-connected people, so that hubs do not take over."""

    strength: float = attrs.field(default=1.0, validator=attrs.validators.gt(0))

    def estimate(self, network: nf.Network, k: int, rng: np.random.Generator) -> nf.Relation:
        degrees = network.adjacency.sum(axis=1)
        scale = sparse.diags_array(1 / np.sqrt(degrees + self.strength * degrees.mean()))
        return nf.Relation(scale @ network.adjacency @ scale)


@nf.hookimpl
def netframe_estimators() -> dict[str, type]:
    return {"regularized": Regularized}
