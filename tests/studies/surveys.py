"""A small survey with three networks, and a comparison of whole fits."""

import numpy as np
import pandas as pd

import netframe as nf
from tests.cases import frames

FORMULA = "y ~ x + z"
QUICK = {"k": 3, "r": 0}


def survey(n=80):
    """People, and three networks. The last lacks five people and has a stranger."""
    people, first = frames(0, n)
    third = frames(2, n)[1]
    gone = people["id"][:5]
    third = third[~third["source"].isin(gone) & ~third["target"].isin(gone)]
    stranger = pd.DataFrame({"source": ["p010"], "target": ["stranger"]})
    ties = {"a": first, "b": frames(1, n)[1], "c": pd.concat([third, stranger])}
    return people, nf.load_networks(ties)


def assert_same_fit(one, other):
    assert (one.k, one.r, one.nobs) == (other.k, other.r, other.nobs)
    for effect in ("beta", "total"):
        pd.testing.assert_frame_equal(one.tidy(effect), other.tidy(effect), rtol=1e-9, atol=1e-11)
    pd.testing.assert_series_equal(one.fittedvalues, other.fittedvalues, rtol=1e-9)
    np.testing.assert_allclose(one.network_test.statistic, other.network_test.statistic, rtol=1e-9)


def assert_same_study(one, other):
    assert list(one.fits) == list(other.fits)
    assert one.failures == other.failures
    for cell, fit in one.fits.items():
        assert_same_fit(fit, other.fits[cell])
    pd.testing.assert_frame_equal(one.alignment(), other.alignment(), rtol=1e-9)
    assert str(one) == str(other)


def assert_cells_are_single_fits(study, people, networks, **keywords):
    for cell, fit in study.fits.items():
        table = people[people["id"].isin(fit.fittedvalues.index)]
        named = {"estimator": cell.estimator, "k": cell.k} if cell.estimator else {}
        network = networks[cell.network or next(iter(networks))]
        alone = nf.fit(cell.formula, table, network, method=cell.method, **named, **keywords)
        assert_same_fit(fit, alone)
        assert fit.model.components == alone.model.components


def words(study):
    return " ".join(str(study).split())
