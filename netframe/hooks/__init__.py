"""Hook specifications, component protocols, discovery and the registry."""
