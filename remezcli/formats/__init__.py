"""A Design to coefficient files, and coefficient files back to taps."""
