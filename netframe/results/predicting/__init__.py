"""Predictions from a fit, for known nodes and for new ones."""
