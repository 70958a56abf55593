"""Evaluating and interpolating amplitudes."""
