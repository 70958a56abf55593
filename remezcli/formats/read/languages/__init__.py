"""Arrays in source code. Nothing is run: constant expressions are worked out, and all else is refused."""
