"""Rewrites of a problem into one that the exchange takes. Each returns its own undo."""
