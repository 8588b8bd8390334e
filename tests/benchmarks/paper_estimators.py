"""Time a whole fit with each of the paper's estimators, K and r given, in CPU seconds.

    OPENBLAS_NUM_THREADS=1 python tests/benchmarks/paper_estimators.py [--nodes N] [ESTIMATOR ...]

The yardstick is one call of SciPy's `eigsh` and one of `lstsq` on the same network.
"""

import argparse
import time
import warnings

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh

import netframe as nf

ESTIMATORS = (
    "adjacency",
    "laplacian",
    "laplacian:normalized=true",
    "sbm",
    "dcbm",
    "sbm:laplacian=true",
    "dcbm:laplacian=true",
    "sbm:labels=leiden",
)


def seconds(work, *arguments):
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


def yardstick(sim, ties):
    start = np.random.default_rng(0).standard_normal(len(sim.y))
    vectors = eigsh(ties, sim.k, which="LA", tol=1e-9, v0=start)[1]
    np.linalg.lstsq(np.hstack([sim.X, vectors[:, :-1]]), sim.y)


def fit(sim, ties, estimator):
    nf.fit_arrays(sim.y, sim.X, ties, estimator=estimator, k=sim.k, r=sim.r)


def with_hub(ties):
    """Tie the first node to all the others."""
    star = sparse.lil_array(ties.shape)
    star[0, 1:] = 1
    return sparse.csr_array(ties.maximum(star + star.T))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("estimators", nargs="*", default=ESTIMATORS)
    parser.add_argument("--nodes", type=int, default=100_000)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", nf.NetframeWarning)
    small = nf.simulate(200)
    for estimator in arguments.estimators:
        fit(small, small.network.adjacency, estimator)  # Imports are not timed.
    sbm, dcbm = (nf.simulate(arguments.nodes, model=name, degree=20) for name in ("sbm", "dcbm"))
    cases = [(sim, sim.network.adjacency) for sim in (sbm, dcbm)]
    cases.append((sbm, with_hub(sbm.network.adjacency)))
    units = [min(seconds(yardstick, *case) for _ in range(2)) for case in cases]
    print("| | SBM | DCBM | SBM with a hub |\n| --- | --- | --- | --- |")
    print("| `eigsh` and `lstsq` | " + " | ".join(f"{unit:.2f} s" for unit in units) + " |")
    for estimator in arguments.estimators:
        times = [seconds(fit, *case, estimator) for case in cases]
        cells = [f"{t:.2f} s ({t / unit:.1f}×)" for t, unit in zip(times, units, strict=True)]
        print(f"| `{estimator}` | " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()
