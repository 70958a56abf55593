"""Frequencies and counts as messages print them."""


def figure(frequency: float) -> str:
    return f"{frequency:.7g}" if frequency < 1e7 else f"{frequency:.0f}"


def span(edges: tuple[float, float]) -> str:
    return figure(edges[0]) if edges[0] == edges[1] else f"{figure(edges[0])} to {figure(edges[1])}"


def count_of_taps(length: int) -> str:
    return "1 tap" if length == 1 else f"{length} taps"
