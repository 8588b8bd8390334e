"""The undirected network, labelled by id."""

from __future__ import annotations

from typing import TYPE_CHECKING

import attrs
import numpy as np
import pandas as pd
from scipy import sparse

from netframe.base.arrays import Ints
from netframe.base.notes import Note, as_notes

if TYPE_CHECKING:
    pass


@attrs.frozen(eq=False, repr=False)
class Network:
    """An immutable undirected network. Make one with `load_network`.

    Attributes:
        ids: The nodes' ids; a MultiIndex for ids within groups.
        adjacency: A symmetric float ``csr_array`` with an empty diagonal, in the order of ``ids``.
        attributes: What else is known of the nodes, indexed by ``ids``.
        notes: What was dropped, merged or assumed in reading it.
        labelled: False when the source had no ids, so that ``ids`` are only row numbers.
    """

    ids: pd.Index
    adjacency: sparse.csr_array
    attributes: pd.DataFrame = attrs.field(
        default=attrs.Factory(lambda self: pd.DataFrame(index=self.ids), takes_self=True)
    )
    notes: tuple[Note, ...] = attrs.field(default=(), converter=as_notes)
    labelled: bool = attrs.field(default=True, kw_only=True)

    @property
    def n_nodes(self) -> int:
        """The number of nodes."""
        return len(self.ids)

    @property
    def n_ties(self) -> int:
        """The number of pairs with a tie."""
        return int(self.adjacency.nnz) // 2

    @property
    def degrees(self) -> Ints:
        """Each node's number of ties, whatever their weights."""
        return np.diff(self.adjacency.indptr)
