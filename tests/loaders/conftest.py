from tests.loaders.helpers import write  # noqa: F401
