"""Time the loaders, in CPU seconds.

python tests/benchmarks/reading.py large [ROWS]    edge lists, beside pandas.read_csv
python tests/benchmarks/reading.py growth [NODES]  each loader at ten times the size, and a hub
"""

import sys
import tempfile
import time
from pathlib import Path

import igraph
import numpy as np
import pandas as pd
from scipy import io, sparse

import netframe as nf

SLOTS = 10


def seconds(work, repeats=3):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def edge_lists(rows):
    rng = np.random.default_rng(0)
    ties = pd.DataFrame(rng.integers(rows // 10, size=(rows, 2)), columns=["source", "target"])
    yield "integer ids", ties
    yield "weighted", ties.assign(weight=rng.integers(1, 100, rows) / 4)
    yield "one hub", ties.assign(target=ties["target"].where(rng.random(rows) < 0.5, 0))
    yield "some blank ends", ties.astype("Int64").mask(rng.random((rows, 2)) < 0.01)
    yield "19-digit ids", ties * 1_000_003 + 10**18
    yield "text ids", "s" + ties.astype(str)


def large(folder, rows=10_000_000):
    path = folder / "ties.csv"
    print(f"{rows:,} rows: read_csv, load_network, ratio")
    for name, ties in edge_lists(rows):
        ties.to_csv(path, index=False)
        floor, ours = seconds(lambda: pd.read_csv(path)), seconds(lambda: nf.load_network(path))
        print(f"{name:<16}{floor:7.2f}{ours:7.2f}{ours / floor:6.1f}", flush=True)


def sources(folder, n, hub):
    """Write one network in every form. With a hub, everyone names node 0."""
    named = np.random.default_rng(0).integers(n, size=(n, SLOTS))
    named[:, 0] *= not hub
    pairs = np.column_stack([np.repeat(np.arange(n), SLOTS), named.ravel()])
    lines = "".join(f"{a} {b}\n" for a, b in (pairs + 1).tolist())
    texts = {
        "edgelist": lines,
        "pajek": f"*Vertices {n}\n*Arcs\n{lines}",
        "dl": f"dl n={n} format=edgelist1\ndata:\n{lines}",
    }
    for name, text in texts.items():
        (folder / name).write_text(text)
        yield name, folder / name, {}
    survey = pd.DataFrame(named).add_prefix("friend").rename_axis("id")
    survey.to_csv(folder / "survey.csv")
    yield "survey", folder / "survey.csv", {"nominations": "friend*"}
    survey.astype(str).agg(";".join, axis=1).rename("friends").to_csv(folder / "cells.csv")
    yield "survey, one cell", folder / "cells.csv", {"nominations": "friends"}
    matrix = sparse.coo_array((np.ones(len(pairs)), pairs.T), shape=(n, n)).tocsr()
    io.mmwrite(folder / "ties.mtx", matrix)
    sparse.save_npz(folder / "ties.npz", matrix)
    graph = igraph.Graph(n=n, edges=pairs, directed=True)
    graph.write_graphml(str(folder / "ties.graphml"))
    graph.write_gml(str(folder / "ties.gml"))
    for kind in ("mtx", "npz", "graphml", "gml"):
        yield kind, folder / f"ties.{kind}", {}
    yield "igraph", graph, {}
    halves = [nf.load_network(pd.DataFrame(pairs[start::2] + start)) for start in (0, 1)]
    yield "union", halves, {"loader": "union"}


def growth(folder, n=10_000):
    times = {}
    for size, hub in ((n, False), (10 * n, False), (10 * n, True)):
        for name, source, options in sources(folder, size, hub):
            taken = seconds(lambda s=source, o=options: nf.load_network(s, **o), 2)
            times.setdefault(name, []).append(taken)
    print(f"{SLOTS} ties a node: {n:,} nodes, {10 * n:,}, and {10 * n:,} with a hub")
    for name, row in times.items():
        print(f"{name:<18}" + "".join(f"{taken:8.3f}" for taken in row))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        {"large": large, "growth": growth}[sys.argv[1]](Path(scratch), *map(int, sys.argv[2:]))
