"""Many fits at once: robustness, cross-validation, elimination and simulation."""
