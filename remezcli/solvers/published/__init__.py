"""The published algorithms. Each is a grid, a way to level and a way to select, run by the one exchange loop."""
