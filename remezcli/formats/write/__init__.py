"""Designs to coefficient files."""
