"""The growth check of speed.py: each loader, selector, estimator, method and reporter."""

import functools

import numpy as np
import pandas as pd
from scipy import sparse
from speed_cases import peak, read_arrays, seconds, write_arrays

import netframe as nf
from netframe.hooks import kinds
from netframe.hooks.registry import registry

KEYWORDS = {"k": kinds.K_SELECTOR, "r": kinds.R_SELECTOR}
KEYWORDS |= {"estimator": kinds.ESTIMATOR, "method": kinds.METHOD, "reporter": kinds.REPORTER}


def write_survey(path, A):
    """A row a person. Each tie is named by its end with the higher number, so no row is long."""
    named = sparse.tril(A, format="csr")
    rows = np.repeat(np.arange(A.shape[0]), np.diff(named.indptr))
    slots = np.arange(named.nnz) - named.indptr[rows]
    cells = np.full((A.shape[0], slots.max() + 1), np.nan)
    cells[rows, slots] = named.indices + 1
    frame = pd.DataFrame(cells, index=range(1, len(cells) + 1)).astype("Int64")
    frame.add_prefix("friend").to_csv(path, index_label="id")


def source(kind, path, A):
    """Write the network as the loader takes it, and return the arguments of `load_network`."""
    n, ties = A.shape[0], np.transpose(sparse.triu(A).coords) + 1
    path = path.with_suffix({"pajek": ".net", "dl": ".dl", "graph": ".graphml"}.get(kind, ".csv"))
    headers = {"edgelist": "from,to", "pajek": f"*Vertices {n}\n*Edges"}
    headers["dl"] = f"dl n={n} format=edgelist1\ndata:"
    if kind in headers:
        np.savetxt(
            path, ties, "%d", "," if kind == "edgelist" else " ", "\n", headers[kind], "", ""
        )
    elif kind == "graph":
        nf.load_network(A).to_igraph().write_graphml(str(path))
    elif kind == "survey":
        write_survey(path, A)
        return path, {"id": "id", "waves": {"friends": "friend*"}}
    elif kind == "union":
        return dict.fromkeys("ab", nf.load_network(A)), {}
    return (A if kind == "matrix" else path), {}


def names():
    loaders = ["edgelist", "matrix", "survey", "union", "graph", "pajek", "dl"]
    others = [f"{word} {name}" for word, kind in KEYWORDS.items() for name in installed(kind)]
    return [f"loader {name}" for name in loaders] + others + ["fit save"]


def installed(kind):
    return sorted(entry.name for entry in registry().entries if entry.kind == kind)


def row(clock, name, paths):
    """Measure the networks in turn, after a small one that pays for the imports."""
    measure(clock, name, write_arrays(paths[0].parent, 300))
    return [measure(clock, name, path) for path in paths]


def measure(clock, name, path):
    word, choice = name.split()
    y, X, A = read_arrays(path)
    given = {"k": 4, "r": 1}
    if word == "loader":
        origin, options = source(choice, path, A)
        work = functools.partial(nf.load_network, origin, loader=choice, **options)
    elif word == "reporter":
        work = functools.partial(nf.fit_arrays(y, X, A, **given).report, choice)
    elif word == "fit":
        work = functools.partial(nf.fit_arrays(y, X, A, **given).save, path.with_suffix(".h5"))
    else:
        work = functools.partial(nf.fit_arrays, y, X, A, **given | {word: choice})
    start = clock()
    try:
        return f"{seconds(work, clock):.2g} ({peak() / 1e6:,.0f})"
    except nf.NetframeError:
        return f"refuses in {clock() - start:.2g}"
