"""Fitting, analysis, reports and sweeps."""
