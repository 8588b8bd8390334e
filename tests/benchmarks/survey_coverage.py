"""Measure coverage, interval width and test size on networks and responses like real surveys'.

    python tests/benchmarks/survey_coverage.py [PART ...] [--runs N] [--seed N]

Markdown tables go to standard output. Each ± is one Monte Carlo standard error, over runs.
"""

import argparse
import re
import warnings
import zlib
from collections import defaultdict
from functools import partial

import numpy as np
from scipy import special
from survey_designs import as_in_practice, blocks, neighbours, villages

import netframe as nf
from netframe.toolkit import progress

SPARSE = {
    "n = 1000, degree 2 log n": partial(blocks, 1000, "log"),
    "n = 4000, degree 2 log n": partial(blocks, 4000, "log"),
    "n = 4000, degree 2 log n, DCBM": partial(blocks, 4000, "log", model="dcbm"),
    "degree 2 log n, cosines 0.6": partial(blocks, 2000, "log", cosine=0.6),
    "the same, 20% more ties in triangles": partial(blocks, 2000, "log", cosine=0.6, closure=0.2),
    "the same, 50% more": partial(blocks, 2000, "log", cosine=0.6, closure=0.5),
    "degree 10": partial(blocks, 2000, 10),
    "degree 8, cosines 0.6": partial(blocks, 2000, 8, cosine=0.6),
    "degree 6": partial(blocks, 2000, 6),
    "villages, degree 10": partial(villages, 10),
    "villages, degree 6": partial(villages, 6),
}
HARDER = {
    "villages, degree 6, an intercept, K selected": lambda rng: as_in_practice(villages(6, rng)),
    "villages, degree 6, weighted, 50% more ties in triangles": partial(
        villages, 6, closure=0.5, weighted=True
    ),
    "degree 7, and 30% more ties in triangles": partial(blocks, 2000, 7, closure=0.3),
    "degree 5": partial(blocks, 2000, 5),
    "degree 4": partial(blocks, 2000, 4),
    "n = 1000, degree 2 log n, log-normal weights": partial(blocks, 1000, "log", spread=0.7),
    "n = 500 neighbours in a plane, an intercept, K selected": partial(neighbours, 500, 8),
}
DENSE = partial(blocks, 1000, "two-thirds")
THIN = partial(blocks, 1000, "log")
SANDWICHES = ("classical", "hc1", "hc3")
CLUSTERED = ("classical", "hc1", "cluster")

# Each design: the network, the errors (a kind, or a number of clusters), the fits.
ERRORS = {
    "unequal variances": (DENSE, "unequal", "sp", SANDWICHES),
    "unequal variances, degree 2 log n": (THIN, "unequal", "sp-debiased", SANDWICHES[1:]),
    "unequal variances, 25 villages": (partial(villages, 20), "unequal", "sp", SANDWICHES),
    "unequal variances, 100 villages of 15": (
        partial(villages, 12, count=100, size=15),
        "unequal",
        "sp",
        SANDWICHES,
    ),
    "50 clusters": (DENSE, 50, "sp", CLUSTERED),
    "10 clusters": (DENSE, 10, "sp", CLUSTERED),
    "50 clusters, degree 2 log n": (THIN, 50, "sp-debiased", CLUSTERED[1:]),
    "effects vary over 25 villages, degree 6": (
        partial(villages, 6),
        "slopes",
        "sp-debiased",
        CLUSTERED[1:],
    ),
}
FAMILIES = {
    "binomial": (DENSE, "binomial", ("classical", "hc1")),
    "binomial, degree 2 log n": (THIN, "binomial", ("classical",)),
    "binomial, 25 villages": (partial(villages, 20), "binomial", ("classical", "hc1")),
    "the same, one village all yes": (partial(villages, 20), "all-yes", ("classical",)),
    "Poisson": (DENSE, "poisson", ("classical", "hc1")),
    "Poisson, degree 2 log n": (THIN, "poisson", ("classical",)),
    "Poisson, overdispersed": (DENSE, "overdispersed", ("classical", "hc1")),
}


def draws(name, design, runs, seed):
    """Yield each run's survey, a way to fit on its network, and its random numbers."""
    with progress(name, runs) as advance:
        for run in range(runs):
            rng = np.random.default_rng([seed, zlib.crc32(name.encode()), run])
            survey = design(rng)
            network = nf.load_network(survey.adjacency)
            yield survey, partial(nf.fit_arrays, X=survey.X, A=network, k=survey.k, r=survey.r), rng
            advance()


def score(fit, terms, truth):
    """The share of the terms' intervals that cover the truth, and their mean width."""
    low, high = fit.conf_int().to_numpy()[terms].T
    return np.mean((low <= truth) & (truth <= high)), np.mean(high - low)


def rejects(fit):
    return np.nan if fit.network_test.reason else float(fit.network_test.pvalue < 0.05)


def warned(fit, prefix=""):
    return any(note.warn and note.code.startswith(prefix) for note in fit.notes)


def share(values):
    values = np.array(values, dtype=float)
    values = values[~np.isnan(values)]
    if len(values) < 2:
        return "–"
    return f"{values.mean():.3f} ± {values.std(ddof=1) / np.sqrt(len(values)):.3f}"


def heading(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def told(fit, terms):
    """The moves, in standard errors, that a fit of ``sp`` foretells in its note."""
    text = " ".join(note.message for note in fit.notes if note.code == "sparse-bias")
    moves = dict(re.findall(r"(\w+) ([+-]\d+\.\d)", text))
    return [float(moves[term]) for term in fit.params.index[terms] if term in moves]


def sparse_networks(designs, runs, seed):
    heading(
        *("design", "`sp`", "`sp-debiased`", "width", "warned", "unwarned coverage", "refused"),
        *("test size", "bias of `sp`", "move made", "move foretold", "`sp` warned"),
    )
    for name, design in designs.items():
        seen = defaultdict(list)
        for survey, fit, rng in draws(name, design, runs, seed):
            y, terms = survey.response(rng), slice(survey.r, 4)
            plain = fit(y)
            seen["sp"].append(score(plain, terms, 1)[0])
            seen["size"].append(rejects(fit(y - survey.alpha)))
            seen["sp warned"].append(warned(plain, "sparse-bias"))
            seen["bias"].append(((plain.params - 1) / plain.bse).iloc[terms].mean())
            seen["told"] += told(plain, terms)
            try:
                debiased = fit(y, method="sp-debiased")
            except nf.NetframeError:
                continue
            covered, width = score(debiased, terms, 1)
            seen["debiased"].append(covered)
            seen["width"].append(width / score(plain, terms, 1)[1])
            if not warned(debiased, ("debiased", "k-lowered")):
                seen["unwarned"].append(covered)
            seen["move"].append(((debiased.params - plain.params) / plain.bse).iloc[terms].mean())
        fitted = len(seen["debiased"])
        row(
            name,
            share(seen["sp"]),
            share(seen["debiased"]),
            f"{np.median(seen['width']):.2f}",
            f"{1 - len(seen['unwarned']) / max(fitted, 1):.0%}",
            share(seen["unwarned"]),
            f"{1 - fitted / runs:.0%}",
            share(seen["size"]),
            *(f"{np.mean(seen[key]):+.1f}" for key in ("bias", "move", "told")),
            f"{np.mean(seen['sp warned']):.0%}",
        )


def robust_errors(runs, seed):
    heading("design", "method", "covariance", "coverage", "width", "test size")
    for name, (design, kind, method, covs) in ERRORS.items():
        seen = defaultdict(list)
        for survey, fit, rng in draws(name, design, runs, seed):
            errors, clusters = draw_errors(kind, survey, rng)
            null = survey.X.sum(axis=1) + errors
            for cov in covs:
                options = {"cluster": clusters} if cov == "cluster" else {"cov": cov}
                found = fit(null + survey.alpha, method=method, **options)
                seen[cov].append((*score(found, [1], 1), rejects(fit(null, **options))))
        for cov in covs:
            row(name, f"`{method}`", cov, *summarise(seen[cov]))


def draw_errors(kind, survey, rng):
    """Errors that mislead the classical interval of the second covariate, and their clusters."""
    x = survey.X[:, 1]
    errors = rng.standard_normal(len(x))
    if kind == "unequal":
        return errors * np.sqrt(0.2 + 0.8 * x**2), None
    if kind == "slopes":
        slopes = 0.3 * rng.standard_normal(survey.k)[survey.groups]
        return errors + slopes * (x - 0.4 * survey.alpha), survey.groups
    clusters = x.argsort().argsort() * kind // len(x)
    return np.sqrt(0.8) * errors + np.sqrt(0.2) * rng.standard_normal(kind)[clusters], clusters


def families(runs, seed):
    heading("design", "covariance", "coverage", "width", "test size", "Firth")
    for name, (design, kind, covs) in FAMILIES.items():
        seen, penalised = defaultdict(list), 0
        family = "binomial" if kind in ("binomial", "all-yes") else "poisson"
        for survey, fit, rng in draws(name, design, runs, seed):
            linear = 0.3 * survey.X.sum(axis=1)
            y, null = (outcome(kind, linear + size * survey.alpha, rng) for size in (0.3, 0))
            if kind == "all-yes":
                y[survey.groups == 0] = 1
            for cov in covs:
                found = fit(y, family=family, cov=cov)
                size = np.nan if kind == "all-yes" else rejects(fit(null, family=family, cov=cov))
                seen[cov].append((*score(found, slice(survey.r, None), 0.3), size))
            penalised += warned(found, "network-separation")
        for cov in covs:
            row(name, cov, *summarise(seen[cov]), f"{penalised / runs:.0%}")


def outcome(kind, linear, rng):
    if kind == "poisson":
        return rng.poisson(np.exp(linear)).astype(float)
    if kind == "overdispersed":
        return rng.poisson(np.exp(linear) * rng.gamma(2, 0.5, len(linear))).astype(float)
    return (rng.random(len(linear)) < special.expit(linear)).astype(float)


def summarise(results):
    covered, width, rejected = np.transpose(results)
    return share(covered), f"{width.mean():.3f}", share(rejected)


def main():
    parts = {
        "sparse": partial(sparse_networks, SPARSE),
        "harder": partial(sparse_networks, HARDER),
        "errors": robust_errors,
        "families": families,
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--runs", type=int, default=200, help="runs for each design")
    parser.add_argument("--seed", type=int, default=1, help="seeds all of them")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"unknown part: {', '.join(sorted(unknown))}")
    warnings.simplefilter("ignore", nf.NetframeWarning)
    for part in arguments.parts or parts:
        parts[part](arguments.runs, arguments.seed)


if __name__ == "__main__":
    main()
