"""The projection, covariances, tests and diagnostics: arrays in, frozen records out."""
