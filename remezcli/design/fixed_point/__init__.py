"""Integer taps for a float design: the binary point, what the search aims at, and the choice among its results."""
