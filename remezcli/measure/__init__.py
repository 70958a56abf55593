"""Taps and a Spec to a verdict. Nothing here uses the solver: only the taps reach this code."""
