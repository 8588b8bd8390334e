"""The ``edgelist`` loader: one row a tie."""

from __future__ import annotations

import re
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netframe import NetframeError, Network, Note
from netframe.toolkit import Ints, counted, listing
from netframe.toolkit.reading import (
    Table,
    TableOptions,
    TieOptions,
    check_declared,
    file_kind,
    folded,
    id_text,
    index_ids,
    is_number,
)

_ENDS = (
    *[("source", "target"), ("from", "to"), ("ego", "alter"), ("src", "dst"), ("src", "dest")],
    *[("sender", "receiver"), ("sender", "recipient"), ("origin", "destination")],
    *[("nominator", "nominee"), ("respondent", "nominee"), ("tail", "head")],
)
_SUFFIXES = ("", "id", "node", "nodeid", "name")
_END_WORDS = re.compile(
    r"(id|node|vertex|name|person|student|pupil|friend|actor|user|member|partner|contact|"
    r"respondent|nominee)(id)?[12ab]?|v[12]"
)
WEIGHT_NAMES = ("weight", "weights", "strength", "tieweight", "edgeweight", "tiestrength")
SPLIT_NAMES = ("wave", "relation", "layer", "network")


@attrs.frozen(slots=False, kw_only=True)
class EdgeList(TieOptions, TableOptions):
    """A file or data frame with one row for each tie.

    Columns are given by name, or by position counted from 1.

    Attributes:
        source: The column of the node that names. By default ``source``, ``from``, ``ego`` or
            the like, or else the first.
        target: The column of the node that is named.
        weight: The column of weights, or False for none. By default a column called ``weight``
            or ``strength``. True takes the first other column.
        split: The column that parts the rows into several networks, or False for one network.
            By default those called ``wave``, ``relation``, ``layer`` or ``network``.
        group: The column of the school or village, for ids that are unique only within one.
    """

    source: str | int | None = None
    target: str | int | None = None
    weight: str | int | bool | None = None
    split: str | int | bool | None = None
    group: str | int | None = None

    @staticmethod
    def accepts(source: Any) -> int:
        """Bid low for any table, since most networks come this way."""
        pairs = isinstance(source, list | tuple) and isinstance(source[0], list | tuple)
        return 2 * (is_table(source) or (pairs and len(source[0]) in (2, 3)))

    def load(self, source: Any) -> Network | dict[str, Network]:
        """Read the ties."""
        if isinstance(source, list | tuple | np.ndarray):
            source = pd.DataFrame(source, dtype=None if hasattr(source, "dtype") else object)
            source.columns = [f"column{at + 1}" for at in source.columns]
        table, notes = self.read(source, self._is_header), list[Note]()
        ends = self._ends(table, notes)
        groups = [] if self.group is None else [_column(table, self.group)]
        rest = [name for name in table.columns if name not in ends + groups]
        weight = _chosen(table, self.weight, WEIGHT_NAMES, rest)
        splits = _chosen(table, self.split, SPLIT_NAMES, [n for n in rest if n not in weight])
        if len(weight) > 1:
            raise NetframeError(f"Either of {listing(weight)} could be weights. Say with weight=.")
        if unused := [name for name in rest if name not in weight + splits]:
            said = f"Did not use {listing(unused)} of {table.origin}."
            hint = " To use a column as weights, name it with weight=." * (not weight)
            notes.append(Note("unused-columns", said + hint))
        ids, first, second = _nodes(table, ends, groups)
        if table.from_file and not table.has_header and self.header is None:
            _check_first_row(table, ids, first, second)
        numbers = table.select(weight)
        weights = numbers.numbers(weight[0]) if weight else None
        whole = (first >= 0) & (second >= 0)

        def network(rows: Ints | None) -> Network:
            found = [*numbers.notes, *notes]
            part = whole if rows is None else whole[rows]
            if not part.all():
                rows = np.arange(len(table)) if rows is None else rows
                found.append(_blank_note(table, rows[~part]))
                rows = rows[part]
            picked = slice(None) if rows is None else rows
            return self.from_pairs(
                ids,
                first[picked],
                second[picked],
                None if weights is None else weights[picked],
                where=lambda pair: table.where(pair if rows is None else int(rows[pair])),
                notes=found,
            )

        if not splits or not len(table):
            return network(None)
        parts = split_rows(table, splits)
        check_declared(len(ids), 10 * len(table), table.origin, len(parts))
        return {name: network(rows) for name, rows in parts.items()}

    def _is_header(self, rows: list[list[str]]) -> bool:
        top, below = rows[0], rows[1:]
        given = (self.source, self.target, self.weight, self.split, self.group)
        names = {folded(name) for name in given if isinstance(name, str)}
        if any(folded(cell) in names for cell in top) or _usual_ends(top):
            return True
        if any(folded(cell) in WEIGHT_NAMES + SPLIT_NAMES for cell in top[2:]):
            return True
        if top[:3] == ["", "0", "1"] and all(row[0].isdecimal() for row in below):
            return True
        ends = [cell for cell in top if cell][:2]
        if any(map(is_number, ends)) or any(end in row[:2] for row in below for end in ends):
            return False
        if all(_END_WORDS.fullmatch(folded(end)) for end in ends):
            return not any(_END_WORDS.fullmatch(folded(cell)) for row in below for cell in row[:2])
        return any(
            _heads(cell, [row[at] for row in below if row[at:]]) for at, cell in enumerate(top)
        )

    def _ends(self, table: Table, notes: list[Note]) -> list[str]:
        """Find the two columns that hold the ends of the ties."""
        if self.source is not None and self.target is not None:
            ends = [_column(table, self.source), _column(table, self.target)]
            if ends[0] == ends[1]:
                raise NetframeError(f"source= and target= both name {ends[0]!r}. Name two columns.")
            return ends
        usual = _usual_ends(table.columns)
        if self.source is not None or self.target is not None:
            known = _column(table, self.target if self.source is None else self.source)
            others = [name for name in usual or table.columns if name != known]
            if len(others) != 1:
                raise NetframeError("Name both ends of the ties, with source= and target=.")
            return [others[0], known] if self.source is None else [known, others[0]]
        if usual:
            return usual
        given = (self.weight, self.split, self.group)
        taken = {_column(table, n) for n in given if n is not None and not isinstance(n, bool)}
        free = [n for n in table.columns if n not in taken and folded(n) not in SPLIT_NAMES]
        if table.has_header and table.from_file and free[2:] and free[0] == "column1":
            free = free[1:]
        _check_layout(table, free)
        if len(free) > 2 and table.has_header:
            said = f"Took {free[0]!r} and {free[1]!r} of {table.origin} as the ends of the ties."
            notes.append(Note("columns-assumed", said, warn=folded(free[2]) not in WEIGHT_NAMES))
        return free[:2]


def is_table(source: Any) -> bool:
    """Whether a source is a path or a frame."""
    frame = isinstance(source, pd.DataFrame) or hasattr(source, "to_pandas")
    return frame or file_kind(source) is not None


def _digits(text: str) -> bool:
    return any(map(str.isdecimal, text))


def _heads(cell: str, below: list[str]) -> bool:
    """Whether a cell is a word over numbers, or over codes such as s017."""
    if not below or cell in ("", "NA") or is_number(cell):
        return False
    like = is_number if _digits(cell) else _digits
    return sum(map(like, below)) > 0.8 * sum(text not in ("", "NA") for text in below)


def _usual_ends(names: list[str]) -> list[str]:
    spelt = {folded(name): name for name in names}
    for first, second in _ENDS:
        for suffix in _SUFFIXES:
            if first + suffix in spelt and second + suffix in spelt:
                return [spelt[first + suffix], spelt[second + suffix]]
    return []


def _check_layout(table: Table, free: list[str]) -> None:
    """Refuse a table whose first two columns are plainly not the ends of ties."""
    if len(free) < 2:
        raise NetframeError(
            f"An edge list needs two columns, but {table.origin} has only "
            f"{listing(table.columns)}. If the delimiter was misread, name it with delimiter=."
        )
    if len(free) == 2:
        return
    if table.has_header and not free[0].startswith("column"):
        stems = [re.sub(r"\d+$", "", folded(name)) for name in free]
        slots = stems[0] != stems[1] and len(set(stems[1:])) < len(stems[1:])
        people = stems.count("id") == 1 and table.labels(free[stems.index("id")]).is_unique
        odd = slots or (people and not _END_WORDS.fullmatch(stems[1]))
    else:
        odd = len(free) > 4
    if odd:
        raise NetframeError(
            f"The columns of {table.origin} ({listing(table.columns, 8)}) do not look like one "
            "tie a row. Name the two ends with source= and target=, or use loader='survey' for "
            "one row a respondent, or loader='matrix'."
        )


def _column(table: Table, name: str | int | None) -> str:
    if isinstance(name, int) and str(name) not in table.columns and 0 < name <= len(table.columns):
        return table.columns[name - 1]
    return table.find(name)


def _chosen(
    table: Table, option: str | int | None, usual: tuple[str, ...], rest: list[str]
) -> list[str]:
    """Find the columns that an option names, or that have one of the usual names."""
    if option is False:
        return []
    if option is not None and option is not True:
        return [_column(table, option)]
    found = [name for name in rest if folded(name) in usual]
    if option and not rest:
        raise NetframeError(f"{table.origin} has no column to take the {usual[0]} from.")
    return found or rest[: bool(option)]


def _nodes(table: Table, ends: list[str], groups: list[str]) -> tuple[pd.Index, Ints, Ints]:
    """List the nodes, and give each row's two positions among them; -1 for nobody."""
    labels = [table.labels(end) for end in ends]
    try:
        ids, (first, second) = index_ids(*labels)
    except NetframeError as error:
        raise NetframeError(f"In {table.origin}: {error}") from error
    if not groups:
        return ids, first, second
    names, (within,) = index_ids(table.ids(groups))
    keys = [pd.Series(within * np.int64(len(ids)) + at, dtype="Int64") for at in (first, second)]
    pairs, (first, second) = index_ids(keys[0].mask(first < 0), keys[1].mask(second < 0))
    group, member = np.divmod(pairs.to_numpy(), max(len(ids), 1))
    both = pd.MultiIndex.from_arrays([names[group], ids[member]], names=[groups[0], "id"])
    return both, first, second


def _check_first_row(table: Table, ids: pd.Index, first: Ints, second: Ints) -> None:
    """Two words that never come again could as well be a header as a tie."""
    top = [int(first[0]), int(second[0])]
    words = id_text(ids[top]) if min(top) >= 0 else ["0"]
    if any(map(_digits, words)) or all(len(word) == 1 for word in words):
        return
    if not any((ends[1:] == node).any() for ends in (first, second) for node in top):
        raise NetframeError(
            f"{table.where(0)} ({listing(words)}) could be a header or a tie. Say which with "
            "header=True or header=False."
        )


def _blank_note(table: Table, rows: Ints) -> Note:
    said = (
        f"Dropped {counted(len(rows), 'row')} with a blank or missing end, first at "
        f"{table.where(int(rows[0]))}. If a marker such as NA is someone's id, list it in "
        "not_missing=."
    )
    return Note("blank-ends", said)


def split_rows(table: Table, columns: list[str]) -> dict[str, Ints]:
    """Give the rows of each network, by the value of the columns that part them."""
    for column in columns:
        if (blank := table.labels(column).isna()).any():
            raise NetframeError(
                f"The column {column!r} splits the ties into networks, but is missing at "
                f"{table.where(blank.argmax())}. Fill it in, or say split=False."
            )
    codes, names = table.ids(columns).factorize()
    order = np.argsort(codes, kind="stable")
    parts = np.split(order, np.cumsum(np.bincount(codes))[:-1])
    found = dict(zip(id_text(names), parts, strict=True))
    return {name: found[name] for name in id_text(index_ids(list(found))[0])}
