"""Rewrites of a goal into one that a solver takes. Each returns its own undo."""
