"""The paper's loaders, estimators, selectors, methods and reporters, as ordinary plugins."""
