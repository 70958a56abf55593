"""The default solver: the Remez exchange over continuous bands."""
