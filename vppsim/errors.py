"""The errors that vppsim raises on purpose. Each message names the cause and the fix."""

import difflib
from collections.abc import Iterable


class VppsimError(Exception):
    """Base of every error whose message is meant for the user."""


class InputError(VppsimError, ValueError):
    """A scenario, file, option or run folder cannot be used as it is."""


class StrategyError(VppsimError):
    """A strategy failed, or returned a decision that the world cannot carry out."""


class SolverError(VppsimError):
    """An optimisation did not end in a verified optimum."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or else lists them."""
    names = list(choices)
    if close := difflib.get_close_matches(word, names, n=1):
        return f"Did you mean '{close[0]}'?"
    if not names:
        return "There is none to choose from."
    return f"Choose from: {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}."
