"""How well held-out nodes are predicted: kept in the network, or placed afterwards by their ties.

    python tests/benchmarks/prediction_coverage.py [RUNS]

Each run has 1,100 nodes in four blocks, of which 100 are held out. Ties are five times as likely
within a block. The blocks' effects are −1.5, −0.5, 0.5 and 1.5, and the errors have variance 1.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy import sparse

import netframe as nf

N, KNOWN = 1100, 1000
FITS = {
    **{name: {"estimator": name} for name in ("adjacency", "laplacian", "sbm", "dcbm", "usvt")},
    **{name: {"method": name} for name in ("sp-debiased", "sim", "rnc", "ols")},
}


def draw(seed, degree):
    rng = np.random.default_rng(seed)
    block = rng.integers(4, size=N)
    chance = np.where(block[:, None] == block, 5.0, 1.0) * degree / (2 * KNOWN)
    upper = np.triu(rng.random((N, N)) < chance, 1)
    x = rng.normal(size=N) + 0.3 * block
    mean = x + block - 1.5
    people = pd.DataFrame({"id": range(N), "x": x, "y": mean + rng.normal(size=N)})
    return people, mean[KNOWN:], nf.Network(range(N), sparse.csr_array(upper + upper.T))


def scores(found, response, mean):
    error = {"rmse": np.sqrt(np.mean((found["estimate"] - mean) ** 2))}
    if found["std_error"].isna().all():
        return error
    return {
        **error,
        "covers y": np.mean((found["pred_low"] < response) & (response < found["pred_high"])),
        "covers mean": np.mean((found["conf_low"] < mean) & (mean < found["conf_high"])),
    }


def main(runs=20):
    warnings.simplefilter("ignore", nf.NetframeWarning)
    rows = []
    for degree in (15, 60):
        for seed in range(int(runs)):
            people, mean, network = draw(seed, degree)
            new, blanked = people[KNOWN:], people.assign(y=people["y"][:KNOWN])
            for name, options in FITS.items():
                options = (
                    {"k": 4, "r": 1, **options} if "sp" in options.get("method", "sp") else options
                )
                kept = nf.fit("y ~ x", blanked, network, **options).predict()
                placed = nf.fit("y ~ x", people[:KNOWN], network, **options).predict(
                    new, ties=network
                )
                for way, found in (("kept", kept), ("placed", placed)):
                    score = scores(found, new["y"].to_numpy(), mean)
                    rows.append({"degree": degree, "fit": name, "way": way, **score})
    table = pd.DataFrame(rows).groupby(["degree", "fit", "way"], sort=False).mean()
    print(table.unstack().round(3).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
