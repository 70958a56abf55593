"""Designs that are only tried, for advice or as a rival. That one fails is an answer, and no error."""

from collections.abc import Callable

from remezcli.design.job import Job
from remezcli.design.result import Design
from remezcli.errors import RemezError

Search = Callable[[Job], Design]


def if_possible(search: Search, job: Job) -> Design | None:
    """Run a search; None if it is refused or fails."""
    try:
        return search(job)
    except RemezError:
        return None


def if_met(search: Search, job: Job) -> Design | None:
    """Run a search; None unless its design meets the limits."""
    found = if_possible(search, job)
    return found if found and found.met else None
