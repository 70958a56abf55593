"""Taps and a Target to a verdict. Nothing here uses a solver: only the taps reach this code."""
