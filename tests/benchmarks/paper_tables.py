"""Reproduce the paper's simulation tables through the public interface, as Markdown.

    python tests/benchmarks/paper_tables.py [--quick] [--runs N] [inference] [selection] [errors]

A cell reads "ours ± its Monte Carlo standard error (the paper's)". Every run draws a new network.
"""

import argparse
import sys
import time
import warnings
import zlib
from itertools import product
from statistics import NormalDist

import attrs
import numpy as np
import paper_figures as paper

import netframe as nf
from netframe.toolkit import progress
from netframe.toolkit.fitting import Problem, project

MODELS = ("sbm", "dcbm")
DEGREES = {"log": "2 log n", "sqrt": "√n", "two-thirds": "n^(2/3)"}
EFFECTS = ("eigenspace", "none", "smooth")
RESPONSES = 25
K_SELECTORS = ("bethe-hessian", "usvt", "ecv")
R_SELECTORS = ("bootstrap", "theory")


def repeat(trial, cells, runs):
    """Run the trial in each cell, with a seed of its own for every run."""
    results = {}
    with progress(trial.__name__, len(cells) * runs) as advance:
        for cell in cells:
            first, found = zlib.crc32(repr(cell).encode()), []
            for run in range(runs):
                found.append(trial(*cell, seed=first + run))
                advance()
            results[cell] = np.array(found, dtype=float)
    return results


def summarise(values, digits, published=None):
    """Write a mean with its standard error. NaN marks a run that was refused."""
    kept = values[~np.isnan(values)]
    if len(kept) < 2:
        return "refused"
    text = f"{kept.mean():.{digits}f} ± {kept.std(ddof=1) / np.sqrt(len(kept)):.{digits}f}"
    if published is not None:
        text += f" ({published:.{digits}f})"
    return text if len(kept) == len(values) else f"{text}, {len(values) - len(kept)} refused"


def print_table(title, header, rows):
    print(f"### {title}\n")
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)


def label(estimator):
    return "SP" if estimator == "adjacency" else f"SP-{estimator.upper()}"


@attrs.define
class Refitter:
    """The method `sp`, keeping its problem so that new responses need no new eigenvectors."""

    problem: Problem = attrs.field(init=False, default=None)

    def fit(self, problem, rng):
        self.problem = problem
        return project(problem)

    def refit(self, response):
        return project(attrs.evolve(self.problem, response=response))


def inference_trial(model, n, degree, seed):
    """Measure bias over standard deviation, coverage and size, for both estimators."""
    sim = nf.simulate(n, model=model, degree=degree, seed=seed)
    noises = np.random.default_rng([seed, 1]).normal(size=(RESPONSES, n))
    found = []
    for estimator in ("adjacency", model):
        method = Refitter()
        nf.fit_arrays(
            sim.y, sim.X, sim.network, method=method, estimator=estimator, k=sim.k, r=sim.r
        )
        fits = [method.refit(sim.mean + noise) for noise in noises]
        misses = np.array([fit.beta - sim.beta for fit in fits])[:, 1:]
        std_errors = np.sqrt([fit.covariance.diagonal()[1:4] for fit in fits])
        # Estimates are linear in y, so noises of opposite signs average to the exact bias.
        bias = (misses[0] + (method.refit(sim.mean - noises[0]).beta - sim.beta)[1:]) / 2
        deviation = std_errors[0] / np.sqrt(fits[0].sigma2)
        nulls = [method.refit(sim.mean - sim.alpha + noise) for noise in noises]
        found.append(
            [
                np.mean(np.abs(bias) / deviation),
                np.mean(np.abs(misses) <= NormalDist().inv_cdf(0.975) * std_errors),
                np.mean([fit.network_test.pvalue < 0.05 for fit in nulls]),
            ]
        )
    return found


def inference(sizes, runs):
    results = repeat(inference_trial, list(product(MODELS, sizes, DEGREES)), runs)
    tables = [
        ("Bias over standard deviation", paper.BIAS, 2),
        ("Coverage of 95% intervals", paper.COVERAGE, 3),
        ("Size of the χ² test at the 5% level", paper.SIZE, 3),
    ]
    for measure, (title, published, digits) in enumerate(tables):
        rows = []
        for model, parametric, n in product(MODELS, (0, 1), sizes):
            estimator = model if parametric else "adjacency"
            cells = [
                summarise(results[model, n, degree][:, parametric, measure], digits, figure)
                for degree, figure in zip(DEGREES, published[model, estimator, n], strict=True)
            ]
            rows.append([model.upper(), label(estimator), n, *cells])
        print_table(title, ["Network", "Method", "n", *DEGREES.values()], rows)
    pooled = np.concatenate(list(results.values()))[:, :, 2].T
    plain, parametric = (summarise(values, 4) for values in pooled)
    print(f"Over all cells the size is {plain} for SP and {parametric} for its parametric forms.\n")


def attempt(measure, sim, seed, **settings):
    """Measure a fit, or give NaN if it is refused."""
    try:
        return measure(nf.fit_arrays(sim.y, sim.X, sim.network, seed=seed, **settings))
    except nf.NetframeError:
        return np.nan


def selection_trial(model, n, degree, seed):
    """Tell whether each selector finds the truth, when the other number is given."""
    sim = nf.simulate(n, model=model, degree=degree, seed=seed)
    choices = [{"k": name, "r": sim.r} for name in K_SELECTORS]
    choices += [{"k": sim.k, "r": name} for name in R_SELECTORS]
    return [attempt(lambda fit: (fit.k, fit.r) == (sim.k, sim.r), sim, seed, **c) for c in choices]


def selection(sizes, runs):
    results = repeat(selection_trial, list(product(MODELS, sizes, DEGREES)), runs)
    rows = [
        [model.upper(), n, DEGREES[degree], *(summarise(hits, 2) for hits in found.T)]
        for (model, n, degree), found in results.items()
    ]
    names = [f"K `{name}`" for name in K_SELECTORS] + [f"r `{name}`" for name in R_SELECTORS]
    print_table("Share of runs with K = 4 or r = 1", ["Network", "n", "Degree", *names], rows)


def rivals(model):
    """The paper's seven methods. Its SP returns OLS when the network test is not significant."""
    sp = {"name": "sp", "pretest": 0.05}
    return {
        "SP": {"method": sp},
        label(model): {"method": sp, "estimator": model},
        "OLS": {"method": "ols"},
        "SIM": {"method": "sim"},
        "RNC": {"method": "rnc"},
        "SP-L": {"method": sp, "estimator": "laplacian"},
        f"{label(model)}-L": {"method": sp, "estimator": {"name": model, "laplacian": True}},
    }


def errors_trial(model, n, effects, degree, seed):
    """Measure each method's squared error in E y, as a percentage of the square of E y."""
    sim = nf.simulate(
        n, model=model, degree=degree, effects=effects, covariates="random", seed=seed
    )

    def error(fit):
        return 100 * np.mean((fit.fittedvalues.to_numpy() - sim.mean) ** 2) / np.mean(sim.mean**2)

    return [attempt(error, sim, seed, **settings) for settings in rivals(model).values()]


def errors(sizes, runs):
    for model in MODELS:
        results = repeat(errors_trial, list(product([model], sizes, EFFECTS, DEGREES)), runs)
        rows = []
        for cell, found in results.items():
            _, n, effects, degree = cell
            digits = 2 if effects == "none" else 1
            pairs = zip(found.T, paper.ERROR[cell], strict=True)
            cells = [summarise(values, digits, figure) for values, figure in pairs]
            rows.append([n, effects, DEGREES[degree], *cells])
        title = f"Relative mean squared error × 100, {model.upper()}"
        print_table(title, ["n", "Effects", "Degree", *rivals(model)], rows)


PARTS = {
    "inference": (inference, (300, 500, 1000, 2000, 4000), 50),
    "selection": (selection, (300, 1000), 50),
    "errors": (errors, (300, 1000), 20),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--quick", action="store_true", help="n = 300 and three runs a cell")
    parser.add_argument("--runs", type=int, help="networks for each cell, at least 2")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no part is named {unknown.pop()!r}; choose from {', '.join(PARTS)}")
    if arguments.runs is not None and arguments.runs < 2:
        parser.error("a standard error needs at least 2 runs")
    warnings.simplefilter("ignore", nf.NetframeWarning)
    for name in arguments.parts or PARTS:
        part, sizes, runs = PARTS[name]
        if arguments.quick:
            sizes, runs = sizes[:1], 3
        runs, start = arguments.runs or runs, time.process_time()
        part(sizes, runs)
        seconds = time.process_time() - start
        print(f"{name}: {runs} runs a cell, {seconds:.0f} CPU seconds", file=sys.stderr)


if __name__ == "__main__":
    main()
