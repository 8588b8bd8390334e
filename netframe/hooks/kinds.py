"""The six kinds of component: each one's hook and main method."""

import attrs


@attrs.frozen
class Kind:
    """A kind of component."""

    label: str
    hook: str
    method: str


LOADER = Kind("loader", "netframe_loaders", "load")
ESTIMATOR = Kind("estimator", "netframe_estimators", "estimate")
K_SELECTOR = Kind("K selector", "netframe_k_selectors", "select")
R_SELECTOR = Kind("r selector", "netframe_r_selectors", "select")
METHOD = Kind("method", "netframe_methods", "fit")
REPORTER = Kind("reporter", "netframe_reporters", "render")

KINDS = (LOADER, ESTIMATOR, K_SELECTOR, R_SELECTOR, METHOD, REPORTER)
