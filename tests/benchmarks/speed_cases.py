"""The cases of speed.py. Each returns its seconds, its floor's seconds, and its peak bytes."""

import resource
import subprocess
import sys
import time

import numpy as np
import pandas as pd
from joblib.externals.loky import get_reusable_executor
from scipy import sparse
from scipy.sparse.linalg import eigsh

import netframe as nf

SURVEYS = {
    "cai_insurance": (
        "understanding ~ intensive + delay + age + male + literacy + risk_averse",
        ("nodes.csv", "edges_friends.csv", "id"),
    ),
    "twitch_engb": (
        "log(views) ~ days + mature + partner",
        ("ENGB_target.csv", "ENGB_edges.csv", "new_id"),
    ),
}


def peak():
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def seconds(work, clock):
    start = clock()
    work()
    return clock() - start


def beside(work, floor, clock, budget=10.0):
    """Medians over as many turns of each as begin within the budget, and at most 25."""
    ours, memory = [seconds(work, clock)], peak()
    floors = [seconds(floor, clock)]
    while sum(ours + floors) < budget and len(ours) < 25:
        ours.append(seconds(work, clock))
        floors.append(seconds(floor, clock))
    return float(np.median(ours)), float(np.median(floors)), memory


def warm_up(**keywords):
    """Import all that a fit imports, so that the timings leave it out."""
    sim = nf.simulate(300, degree=20)
    return nf.fit(sim.formula, sim.data, sim.network, **keywords)


def eigensolve_and_regress(y, X, A, k):
    vectors = eigsh(A, k, which="LA", tol=1e-9)[1]
    np.linalg.lstsq(np.hstack([X, vectors]), y)


def write_arrays(folder, n, hub=False):
    """Save the paper's design with mean degree 20; with `hub`, node 0 is tied to everyone."""
    path = folder / f"{n}-{hub}.npz"
    if not path.exists():
        sim = nf.simulate(n, degree=20)
        A = sim.network.adjacency
        if hub:
            spokes = sparse.csr_array((np.ones(n - 1), ([0] * (n - 1), range(1, n))), shape=A.shape)
            A = A.maximum(spokes + spokes.T)
        np.savez(path, y=sim.y, X=sim.X, indices=A.indices, indptr=A.indptr)
    return path


def read_arrays(path):
    with np.load(path) as saved:
        y, X, indices, indptr = (saved[name] for name in ("y", "X", "indices", "indptr"))
    parts = np.ones(len(indices)), indices.astype(np.int32), indptr.astype(np.int32)
    return y, X, sparse.csr_array(parts, shape=(len(y), len(y)))


def arrays(clock, path, keywords):
    """A fit from a bare matrix, which is checked and copied, so that no run helps the next."""
    y, X, A = read_arrays(path)
    warm_up(**keywords)

    def work():
        fit = nf.fit_arrays(y, X, A, **keywords)
        assert (fit.k, fit.r) == (4, 1)

    return beside(work, lambda: eigensolve_and_regress(y, X, A, 4), clock)


def survey(clock, folder):
    """A fit from the files. The floor gets the joined network, and as many columns."""
    formula, (table, ties, id) = SURVEYS[folder.name]

    def work():
        return nf.fit(formula, folder / table, folder / ties, id=id)

    fit = work()
    A = fit.network.adjacency
    y, *X = np.random.default_rng(0).normal(size=(1 + len(fit.params), A.shape[0]))
    return beside(work, lambda: eigensolve_and_regress(y, np.transpose(X), A, fit.k), clock)


def write_edge_list(folder, rows):
    ends = np.random.default_rng(0).integers(rows // 10, size=(rows, 2))
    pd.DataFrame(ends, columns=["from", "to"]).to_csv(folder / "ties.csv", index=False)
    return folder / "ties.csv"


def edge_list(clock, path):
    warm_up()
    return beside(lambda: nf.load_network(path), lambda: pd.read_csv(path), clock)


def study(clock, n):
    """Eight networks by three estimators, on two workers and on one, by the wall clock."""
    sim = nf.simulate(n, degree=20)

    def run(n_jobs):
        networks = {str(seed): nf.simulate(n, degree=20, seed=seed).network for seed in range(8)}
        estimators = ["adjacency", "laplacian", "dcbm"]
        start = time.perf_counter()
        found = nf.robustness(sim.formula, sim.data, networks, estimators=estimators, n_jobs=n_jobs)
        assert len(found.fits) == 24
        return time.perf_counter() - start

    warm_up()
    together = run(2)
    # Idle workers would keep this process from ending for five minutes.
    get_reusable_executor().shutdown()
    return together, run(1), None


def start(clock, *arguments):
    """A new interpreter, beside one that imports pandas."""

    def children():
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    def python(*words):
        return lambda: subprocess.run([sys.executable, *words], check=True, capture_output=True)

    clock = children if clock is time.process_time else clock
    return *beside(python(*arguments), python("-c", "import pandas"), clock, budget=4)[:2], None
