"""Coefficient files to taps."""
