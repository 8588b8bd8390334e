"""Regression on network-linked data, by Le and Li's subspace projection.

Each name is imported at its first use, so that ``import netframe`` costs almost nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from netframe.version import __version__ as __version__

_HOMES = {
    "Fit": "results.fit",
    "NetframeError": "base.errors",
    "NetframeWarning": "base.errors",
    "Network": "data.network",
    "Note": "base.notes",
    "Relation": "spectral.relation",
    "Study": "studies.robust.study",
    "cross_validate": "studies.cross_validation",
    "eliminate": "studies.elimination",
    "fit": "engine",
    "fit_arrays": "engine",
    "hookimpl": "hooks.specs",
    "load": "studies.opening",
    "load_network": "loading",
    "load_networks": "loading",
    "perturb": "studies.perturbation",
    "read_table": "data.tables",
    "register": "hooks.registry",
    "report": "results.reports.reporting",
    "robustness": "studies.robust.running",
    "simulate": "studies.simulation",
}
__all__ = list(_HOMES)

if TYPE_CHECKING:
    from netframe.base.errors import NetframeError as NetframeError
    from netframe.base.errors import NetframeWarning as NetframeWarning
    from netframe.base.notes import Note as Note
    from netframe.data.network import Network as Network
    from netframe.data.tables import read_table as read_table
    from netframe.engine import fit as fit
    from netframe.engine import fit_arrays as fit_arrays
    from netframe.hooks.registry import register as register
    from netframe.hooks.specs import hookimpl as hookimpl
    from netframe.loading import load_network as load_network
    from netframe.loading import load_networks as load_networks
    from netframe.results.fit import Fit as Fit
    from netframe.results.reports.reporting import report as report
    from netframe.spectral.relation import Relation as Relation
    from netframe.studies.cross_validation import cross_validate as cross_validate
    from netframe.studies.elimination import eliminate as eliminate
    from netframe.studies.opening import load as load
    from netframe.studies.perturbation import perturb as perturb
    from netframe.studies.robust.running import robustness as robustness
    from netframe.studies.robust.study import Study as Study
    from netframe.studies.simulation import simulate as simulate
else:

    def __getattr__(name: str) -> object:
        if name == "toolkit" or name == "testing":
            return import_module(f"netframe.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'netframe' has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"netframe.{_HOMES[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
