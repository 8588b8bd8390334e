import pytest
from netframe_regularized import Regularized

from netframe.testing import checks


@pytest.mark.parametrize("check", checks("estimator", Regularized()), ids=str)
def test_conformance(check):
    check()
