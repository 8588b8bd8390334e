"""For methods: the problem they are given, the estimate they return, and the steps of ``sp``."""

from netframe.inference.covariance import Covariance, sandwich
from netframe.inference.projection import effects, project
from netframe.inference.records import Estimate, LowerK, Problem, WaldTest
from netframe.inference.rotation import Rotation, rotate

__all__ = [
    "Covariance",
    "Estimate",
    "LowerK",
    "Problem",
    "Rotation",
    "WaldTest",
    "effects",
    "project",
    "rotate",
    "sandwich",
]
