"""The errors that this package raises on purpose. `public.LimitError` is the one other."""

from typing import NamedTuple

MISSED, BAD_INPUT, SOLVER_FAILED = 1, 2, 3  # the commands' exit statuses


class Mistake(NamedTuple):
    """One thing wrong with the input: where it is, and a message with the cause and the remedy."""

    file: str
    line: int | None
    key: str
    message: str

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}" if self.line else self.file
        return ": ".join(part for part in (place, self.key, self.message) if part)


class RemezError(Exception):
    """The base of this package's errors."""

    status = SOLVER_FAILED


class SpecError(RemezError, ValueError):
    """A bad spec, argument or file. `mistakes` holds every one that was found."""

    status = BAD_INPUT

    def __init__(self, *mistakes: Mistake) -> None:
        super().__init__(*mistakes)
        self.mistakes = mistakes

    def __str__(self) -> str:
        return "\n".join(map(str, self.mistakes))


class SolverError(RemezError, ValueError):
    """No result could be verified. A ValueError too, as SciPy's failure to converge is."""


def bad_file(file: object, message: str, line: int | None = None) -> SpecError:
    """Make the error for one mistake in a file or an argument."""
    return SpecError(Mistake(str(file), line, "", message))


def missing_extra(purpose: str, package: str, extra: str) -> SpecError:
    """Make the error for an optional package that is not installed."""
    remedy = f'pip install {package} (or, in a checkout, pip install ".[{extra}]")'
    return bad_file("", f"{purpose} needs the {extra} extra: {remedy}")
