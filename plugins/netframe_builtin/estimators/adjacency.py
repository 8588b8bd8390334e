"""The network as its own estimate."""

from __future__ import annotations

import attrs
from numpy.random import Generator

from netframe import Network, Relation


@attrs.frozen
class Adjacency:
    """Take the ties as they were observed, with no model of the network."""

    def estimate(self, network: Network, k: int, rng: Generator) -> Relation:
        """Return A itself, so that the fit and its selectors share one eigensolve."""
        return Relation(network.adjacency)
