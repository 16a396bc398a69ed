"""The errors that reach a user as a message instead of a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class UserError(Exception):
    """A problem that the user can mend. The message names the cause and the remedy."""


class MissingData(UserError):
    """Files that a run needs are absent or cut short."""


class BrokenPlugin(UserError):
    """A plugin cannot be imported or built."""


class NotApplicable(UserError):
    """A method cannot run on this cohort or under this protocol. The message is the reason."""


class ContractError(UserError):
    """A method broke the interface. The message says how to mend it."""


def unknown_name(kind: str, name: str, known: Iterable[str], advice: str = "") -> UserError:
    """Build the error for a misspelt name, with any advice and the nearest valid names."""
    names = sorted(known)
    problem = f"Unknown {kind} '{name}'. {advice}".rstrip()
    if not names:
        return UserError(f"{problem} There are none to choose from.")
    by_lower = {valid.lower(): valid for valid in names}
    near = [by_lower[match] for match in get_close_matches(name.lower(), by_lower, cutoff=0.5)]
    hint = f" Did you mean {' or '.join(near)}?" if near else ""
    return UserError(f"{problem}{hint} Valid: {', '.join(names)}.")
