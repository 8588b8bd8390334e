"""How the frozen files of format version 1 were made, from simulated data.

    python make.py FOLDER

Never replace the files beside this script: they stand for users' old files. The expected values
are taken from the objects before they are saved.
"""

import json
import sys
from pathlib import Path

import attrs
import numpy as np
import pandas as pd

import netframe as nf
from netframe.toolkit.fitting import Estimate


@attrs.frozen
class Shrunk:
    """A method that no later installation has."""

    uses = "nothing"
    penalty: float = 2.0

    def fit(self, problem, rng):
        x, y = problem.covariates[problem.observed], problem.response[problem.observed]
        beta = np.linalg.solve(x.T @ x + self.penalty * np.eye(x.shape[1]), x.T @ y)
        return Estimate(beta=beta, evidence={"path/β": beta[::-1]})


def inputs(n=60):
    rng = np.random.default_rng(1)
    block = np.arange(n) % 3
    upper = np.triu(rng.random((n, n)) < np.where(block[:, None] == block, 0.6, 0.06), 1)
    weights = upper * rng.integers(1, 4, (n, n))
    ids = [np.array(["north", "süd/ost", "西"])[block], np.arange(n) // 3]
    x, when = rng.normal(size=n), pd.date_range("2020-01-01", periods=n).as_unit("s")
    people = pd.DataFrame(
        {
            "x": x,
            "age/years": rng.uniform(10, 16, n),
            "g": rng.choice(["a", "b", "c"], n),
            "room": rng.integers(20, size=n),
            "days": rng.integers(5, 20, n),
            "y": np.where(np.arange(n) % 15 == 4, np.nan, x + block + rng.normal(size=n)),
            "count": rng.poisson(np.exp(1 + 0.3 * x)),
        },
        index=pd.MultiIndex.from_arrays(ids, names=["school", "id"]),
    )
    attributes = {
        "whole": pd.array([None, *range(n - 1)], dtype="Int64"),
        "text": pd.array([None, *["é"] * (n - 1)], dtype="string"),
        "mixed": [None, 1, "1", 1.5, True, (1, 2)] * (n // 6),
        "bins": pd.cut(x, [-9, 0, 9]),
        "times": when.tz_localize("UTC"),
        "durations": when - when[0],
        "periods": when.to_period("M"),
    }
    return people, nf.Network(people.index, weights + weights.T, pd.DataFrame(attributes))


def what_if(fit):
    return fit.network.attributes.iloc[:3].assign(x=[-1.0, 0.0, 1.0], g="c")


def stored(fit):
    """What must come back to the last bit."""
    test = fit.network_test
    return {
        "terms": list(fit.params.index),
        "beta": fit.params.tolist(),
        "theta": fit.theta.tolist(),
        "covariance": fit.cov_params().to_numpy().tolist(),
        "eigenvalues": fit.eigenvalues.tolist(),
        "cosines": fit.cosines.tolist(),
        "test": [test.statistic, test.df, test.pvalue, test.df_denominator, test.reason],
        "sizes": [fit.nobs, fit.k, fit.r, fit.df_resid, fit.sigma2, fit.deviance],
        "diagnostics": [fit.diagnostics.n_ties, fit.diagnostics.gap, fit.diagnostics.moran_pvalue],
        "model": [fit.model.formula, fit.model.family, fit.model.cov, fit.model.seed],
        "components": {k: [c.name, c.options] for k, c in fit.model.components.items()},
        "fingerprints": fit.model.fingerprints,
        "selections": {k: [s.value, s.reason, list(s.evidence)] for k, s in fit.selections.items()},
        "evidence": {name: np.asarray(x).tolist() for name, x in fit.evidence.items()},
        "notes": [[note.code, note.warn] for note in fit.notes],
    }


def computed(fit):
    """What is worked out from the values per node, and may differ by rounding."""
    tables = {
        "alpha": fit.tidy("alpha").iloc[:5],
        "resid": fit.resid.iloc[:5],
        "missing": fit.predict(),
        "what_if": fit.predict(what_if(fit)),
    }
    return {name: table.to_numpy().tolist() for name, table in tables.items()}


def main(folder):
    people, network = inputs()
    formula = "y ~ scale(x) + bs(`age/years`, df=4) + C(g)"
    fits = {
        "fit": nf.fit(formula, people, network, r=1, cluster="room", seed=2**40),
        "counts": nf.fit("count ~ x", people, network, family="poisson", exposure="days"),
        "peers": nf.fit("y ~ x + g", people, network, method="sim"),
        "plugin": nf.fit("y ~ x", people, network, method=Shrunk()),
    }
    for name, fit in fits.items():
        fit.save(folder / f"{name}.h5")
    fits["fit"].save(folder / "shared.h5", data=False)
    network.save(folder / "network.h5")
    expected = {
        "fits": {name: {"stored": stored(x), "computed": computed(x)} for name, x in fits.items()},
        "network": described(network),
    }
    (folder / "expected.json").write_text(json.dumps(expected) + "\n", "utf-8")


def described(network):
    return {
        "ids": [list(label) for label in network.ids],
        "strength": network.adjacency.sum(axis=1).tolist(),
        "first_row": network.adjacency.toarray()[0].tolist(),
        "attributes": {name: list(map(str, x.iloc[:6])) for name, x in network.attributes.items()},
    }


if __name__ == "__main__":
    target = Path(sys.argv[1])
    target.mkdir()
    main(target)
