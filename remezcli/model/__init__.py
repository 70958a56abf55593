"""The frozen data that every other part shares. NumPy only."""
