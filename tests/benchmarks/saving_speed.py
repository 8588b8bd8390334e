"""CPU seconds to save, load and predict from a large fit with text ids.

python tests/benchmarks/saving_speed.py [NODES]
"""

import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import netframe as nf

K = 20


def timed(label, action):
    start = time.process_time()
    result = action()
    print(f"{label:28}{time.process_time() - start:6.2f} s")
    return result


def main(n=100_000):
    warnings.simplefilter("ignore", nf.NetframeWarning)
    n, rng = int(n) // K * K, np.random.default_rng(0)
    ids = np.array([f"person-{i}" for i in range(n)])
    source = rng.integers(n, size=10 * n)
    steps = np.where(rng.random(10 * n) < 0.9, K, 1) * rng.integers(n, size=10 * n)
    ties = pd.DataFrame({"source": ids[source], "target": ids[(source + steps) % n]})
    people = pd.DataFrame({"id": ids, "x": rng.normal(size=n), "g": rng.choice(list("abcd"), n)})
    people["y"] = people["x"] + np.arange(n) % K / K + rng.normal(size=n)
    network = nf.load_network(ties)
    fit = nf.fit("y ~ x + C(g)", people[:-1000], network, k=K, r=1)
    print(fit, fit.network)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "fit.h5")
        timed("save", lambda: fit.save(path))
        print(f"{'size':28}{path.stat().st_size / 1e6:6.1f} MB")
        timed("load", lambda: nf.load(path))
        timed("save with data=False", lambda: fit.save(path, data=False))
    timed("what-if for everyone", lambda: fit.predict(people[:-1000].assign(g="a")))
    timed("place 1,000 new nodes", lambda: fit.predict(people[-1000:], ties=network))


if __name__ == "__main__":
    main(*sys.argv[1:])
