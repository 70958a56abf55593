"""Taps from anywhere, held against a spec."""
