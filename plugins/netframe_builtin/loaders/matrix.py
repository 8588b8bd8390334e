"""The ``matrix`` loader: adjacency matrices in memory, in tables and in their own formats."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import pandas as pd
from scipy import sparse

from netframe import NetframeError, Network, Note
from netframe.toolkit import counted, listing
from netframe.toolkit.reading import (
    Table,
    TableOptions,
    TieOptions,
    as_ids,
    check_archive,
    check_declared,
    file_kind,
    first_rows,
    id_text,
    is_number,
    match_ids,
    parsing,
    read_bytes,
    read_text,
)
from netframe_builtin.loaders import siena
from netframe_builtin.loaders.edgelist import is_table

_BLANKS = ("", "NA", "NaN", "nan", ".", "-")


@attrs.frozen(slots=False, kw_only=True)
class Matrix(TieOptions, TableOptions):
    """An adjacency matrix: an array, a table with or without labels, Matrix Market or .npz.

    Attributes:
        siena: Whether 9, 10 and 11 are SIENA's codes. By default they are in a text file or
            workbook that holds nothing else but 0 and 1.
    """

    siena: bool | None = None

    @staticmethod
    def accepts(source: Any) -> int:
        """Bid for arrays, and above the edge list for a table that is laid out as a matrix."""
        if sparse.issparse(source) or isinstance(source, np.ndarray):
            return 5
        if isinstance(source, list | tuple):
            return 3 * (len(source) == len(source[0]) and _is_matrix(_as_text(source[:200])))
        if isinstance(source, pd.DataFrame):
            head = source.iloc[:200]
            if len(source) > 1 and set(map(str, source.index)) == set(map(str, source.columns)):
                return 3
            square = len(source) in (source.shape[1], source.shape[1] - 1)
            return 3 * (square and _is_matrix(_as_text([head.columns, *head.to_numpy()])))
        if file_kind(source) is None:
            return 0
        if file_kind(source) in (".npz", ".npy") or _is_market(source):
            return 5
        return 3 * _is_matrix(first_rows(source))

    def load(self, source: Any) -> Network:
        """Read the matrix."""
        kind = file_kind(source)
        if kind in (".npz", ".npy") or (kind is not None and _is_market(source)):
            matrix = _read_numpy(source) if kind in (".npz", ".npy") else self._read_market(source)
            return self._network(matrix, pd.RangeIndex(1, matrix.shape[0] + 1), False)
        if not is_table(source):
            return self._network(source, None, False)
        table = self.read(source, _is_header)
        columns, ids, labelled, notes = _labels(table)
        cells = table.select(columns)
        matrix = np.column_stack([cells.numbers(column) for column in columns])
        matrix[np.diag_indices_from(matrix)] = np.nan_to_num(matrix.diagonal())
        notes += cells.notes
        if table.from_file and np.isnan(matrix).any() and _blank_means_zero(matrix):
            said = f"Read the blank cells of {table.origin} as no tie, since it has no zeros."
            notes.append(Note("blank-cells", said))
            matrix[np.isnan(matrix)] = 0
        return self._network(matrix, ids, labelled, notes, table.where, guess=table.from_file)

    def _network(
        self,
        matrix: Any,
        ids: pd.Index | None,
        labelled: bool,
        notes: Iterable[Note] = (),
        where: Callable[[int], str] | None = None,
        guess: bool = False,
    ) -> Network:
        if self.siena or (guess and self.siena is None):
            matrix = sparse.coo_array(matrix, dtype=np.float64, copy=True)
            matrix.data, coded = siena.decode(matrix.data, self.siena)
            notes = [*notes, *coded]
        network = self.from_matrix(matrix, ids, where=where, notes=notes, labelled=labelled)
        if self.siena is None and not guess and siena.looks_coded(network.adjacency.data):
            said = "Took 9, 10 and 11 as weights. If they are SIENA's codes, say siena=True."
            return attrs.evolve(
                network, notes=(*network.notes, Note("siena-codes", said, warn=True))
            )
        return network

    def _read_market(self, source: Any) -> Any:
        from scipy.io import mminfo, mmread

        origin = Path(source).name
        data = (read_text(source, self.encoding)[0].strip() + "\n").encode()
        with parsing(origin, "a Matrix Market file"):
            rows, columns, entries, layout, _, _ = mminfo(io.BytesIO(data))
            check_declared(max(rows, columns), len(data), origin)
            if (entries if layout == "coordinate" else rows * columns) > len(data):
                raise ValueError("it declares more entries than it holds")
            matrix = mmread(io.BytesIO(data))
        return (
            _without_repeats(matrix)
            if sparse.issparse(matrix) and self.repeats == "once"
            else matrix
        )


def _without_repeats(matrix: Any) -> Any:
    """scipy would add up an entry that is listed twice."""
    if matrix.tocsr().nnz == matrix.nnz:
        return matrix
    raise NetframeError(
        "The Matrix Market file lists an entry more than once, or both halves of a symmetric "
        "matrix. Remove the repeats, or add them up with repeats='sum'."
    )


def _is_market(source: Any) -> bool:
    return file_kind(source) == ".mtx" or b"%%matrixmarket" in read_bytes(source, 40).lower()


def _read_numpy(source: Any) -> Any:
    data, origin = read_bytes(source), Path(source).name
    with parsing(origin, "a NumPy or SciPy matrix"):
        if not data.startswith(b"PK"):
            return _array(data)
        import zipfile

        check_archive(data, origin)
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = {Path(name).stem: _array(archive.read(name)) for name in archive.namelist()}
        if len(parts) == 1:
            return parts.popitem()[1]
        if "format" not in parts:
            raise ValueError(f"it holds several arrays ({listing(parts)}), and not one matrix")
        check_declared(int(parts["shape"].max()), len(data), origin)
        matrix = sparse.load_npz(io.BytesIO(data))
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
        return matrix


def _array(data: bytes) -> Any:
    """Read one array in NumPy's format, trusting neither its declared size nor any pickle."""
    file = io.BytesIO(data)
    old = np.lib.format.read_magic(file) == (1, 0)
    read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
    shape, fortran, dtype = read(file)
    if dtype.hasobject:
        raise ValueError("it holds Python objects, which are never loaded")
    return np.frombuffer(data, dtype, offset=file.tell()).reshape(shape, order="CF"[fortran])


def _as_text(rows: Iterable[Iterable[object]]) -> list[list[str]]:
    return [[str(int(c) if isinstance(c, bool | np.bool_) else c) for c in row] for row in rows]


def _is_value(cell: str) -> bool:
    return cell in _BLANKS or is_number(cell) or cell.lower() in ("true", "false")


def _is_header(rows: list[list[str]]) -> bool:
    """Whether the first row holds labels, which may be numbers."""
    top, below = rows[0], rows[1:]
    if not all(map(_is_value, top[1:])) or (below and len(top) == len(below[0]) - 1):
        return True
    labels = [cell for cell in top[1:] if cell]
    if len(set(labels)) < len(labels) or len(labels) < 2:
        return False
    down = {row[0].lstrip("0") for row in below}
    if len(down) == len(below) and down <= {label.lstrip("0") for label in labels}:
        return True
    return len(below) == len(top) if len(rows) < 100 else top[0] not in ("0", "0.0", "")


def _is_matrix(rows: list[list[str]]) -> bool:
    """Tell a matrix from an edge list by its first rows."""
    if len(rows) < 2:
        return False
    top = rows[0]
    body = rows[_is_header(rows) :]
    if not all(_is_value(cell) for row in body[:5] for cell in row[1:]):
        return False
    across = {label.removeprefix("X").lstrip("0") for label in top}
    down = [row[0].lstrip("0") for row in body]
    if len(body) < len(rows) and len(set(down)) == len(down) > 1 and set(down) <= across:
        return True
    size = max(map(len, body))
    zeros = [
        row[at] in _BLANKS or not row[at].strip("0.,e+") for at, row in enumerate(body) if row[at:]
    ]
    if len(body) == size > 2 or (size > len(body) and size > 50):
        return all(zeros) or (size > 4 and len(body) == len(rows))
    cells = [cell for row in body[:20] for cell in row[1:]]
    binary = sum(cell in ("0", "1", "0.0", "1.0") for cell in cells) > 0.9 * len(cells)
    return size > 3 and binary and all(row[1:2] in (["0"], ["1"], ["0.0"], ["1.0"]) for row in body)


def _blank_means_zero(matrix: Any) -> bool:
    return bool((matrix == 0).sum() == (matrix.diagonal() == 0).sum())


def _labels(table: Table) -> tuple[list[str], pd.Index | None, bool, list[Note]]:
    """Give the columns of values in the order of the rows, the ids, and whether they are real."""
    columns, n = table.columns, len(table)
    numbers = pd.RangeIndex(1, n + 1) if table.from_file else None
    down = None
    if len(columns) == n + 1:
        down, columns = table.ids(columns[:1]), columns[1:]
    elif not table.from_file and not table.frame.index.equals(pd.RangeIndex(n)):
        down = as_ids(table.frame.index)
    if len(columns) != n or not n or (down is not None and not down.is_unique):
        repeats = ", or its first column repeats a label" * (len(columns) == n)
        raise NetframeError(
            f"An adjacency matrix must be square, but {table.origin} has {counted(n, 'row')} and "
            f"{counted(len(table.columns), 'column')}{repeats}. Give one row and one column for "
            "each node, or read a list of ties with loader='edgelist'."
        )
    made_up = ([f"V{at + 1}" for at in range(n)], [str(at) for at in range(n)])
    if not table.has_header or columns == made_up[0] or (columns == made_up[1] and down is None):
        if down is None or (table.has_header and down.equals(numbers)):
            return columns, numbers, False, []
        return columns, down, True, []
    if down is None:
        return columns, as_ids(columns), True, []
    across = as_ids(columns)
    # R writes an X before a column name that starts with a digit.
    if (
        all(name[:1] == "X" and name[1:2].isdecimal() for name in columns)
        and columns[0] not in down
    ):
        across = as_ids([name[1:] for name in columns])
    positions, notes = match_ids(down, across)
    if (positions < 0).all() and down.equals(pd.RangeIndex(n)):
        return columns, across, True, []
    if (positions < 0).any():
        raise NetframeError(
            f"The rows and columns of {table.origin} must have the same labels, but no column is "
            f"called {listing(id_text(down[positions < 0]))} "
            f"({table.where(int(positions.argmin()))}). Correct the labels."
        )
    return [columns[at] for at in positions], down, True, list(notes)
