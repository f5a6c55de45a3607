"""Sensitivity analysis for epidemic models."""

__version__ = "1.0.0"
