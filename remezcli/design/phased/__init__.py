"""Designing for a chosen phase, and by least squares."""
