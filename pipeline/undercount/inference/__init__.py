"""PyMC models, sampling, diagnostics, calibration and validation."""
