"""The errors that reach a user as a message instead of a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class UserError(Exception):
    """A problem that the user can correct, such as a wrong name or a missing file.

    The message names the cause and the remedy. The command line prints it without a traceback.

    Examples
    --------
    >>> import bench
    >>> try:
    ...     bench.load("simulated", seed=-1)
    ... except bench.UserError as error:
    ...     print(error)
    --seed must be 0 or more, not -1.
    """


class MissingData(UserError):
    """Files that a run needs are absent or cut short."""


class OnlyFollowUp(UserError):
    """A dataset has no onsets, so any protocol but follow-up would take its cases for controls."""


class BrokenPlugin(UserError):
    """A plugin cannot be imported or built."""


class NotApplicable(UserError):
    """A method cannot run on this cohort or under this protocol.

    Raise it in a method, with the reason as the message. The run lists the method with that reason,
    and does not count it as a failure.

    Examples
    --------
    >>> from bench import NotApplicable, UserError
    >>> error = NotApplicable("it needs 20 training patients")
    >>> isinstance(error, UserError), str(error)
    (True, 'it needs 20 training patients')
    """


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
