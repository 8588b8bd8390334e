"""The flags that say how to read tables and networks, shared by the commands."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from netframe.base.errors import NetframeError, listing, suggest

if TYPE_CHECKING:
    from netframe.data.network import Network
    from netframe.data.tables import Table

LoaderOption = Annotated[
    str | None,
    typer.Option(
        "--loader",
        metavar="NAME[:OPTION=VALUE,...]",
        help="How to read the network, such as 'survey:waves.fall=fall_*,nobody=0'. "
        "By default it follows from the file.",
    ),
]
DataOptions = Annotated[
    str | None,
    typer.Option(
        "--data-options",
        metavar="OPTION=VALUE,...",
        help="How to read an ambiguous table, such as 'encoding=cp1252,sheet=wave2'.",
    ),
]


def read_data(path: Path, options: str | None) -> "Table":
    """Read the table of people."""
    import inspect

    from netframe.data.tables import read_table
    from netframe.hooks.options import parse_options

    given, known = parse_options(options or ""), list(inspect.signature(read_table).parameters)[1:]
    for name in given.keys() - known:
        raise NetframeError(f"--data-options has no option {name!r}. {suggest(name, known)}")
    return read_table(path, **given)


def read_networks(paths: Sequence[Path], loader: str | None) -> "dict[str, Network]":
    """Read every network in the files."""
    from netframe.loading import load_networks

    return load_networks(paths[0] if len(paths) == 1 else list(paths), loader=loader)


def read_network(
    paths: Sequence[Path], loader: str | None, names: Sequence[str], union: str | None
) -> "Network":
    """Read the files, keep the named networks, and unite them if that is asked for."""
    from netframe.hooks.options import parse
    from netframe.loading import load_network

    if loader is not None and parse(loader)["name"] == "union":
        loader, union = None, loader
    found = read_networks(paths, loader)
    for name in set(names) - found.keys():
        raise NetframeError(f"There is no network named {name!r}. {suggest(name, found)}")
    chosen = {name: found[name] for name in names or found}
    if union is not None:
        return load_network(chosen, loader=union)
    if len(chosen) > 1:
        raise NetframeError(
            f"There are {len(chosen)} networks: {listing(chosen, 12)}. Pick one with --name, or "
            "combine them with --union share."
        )
    return next(iter(chosen.values()))
