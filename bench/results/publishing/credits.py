"""Who made each published method, and where to read of it."""

import re
from collections.abc import Mapping
from pathlib import Path

from msgspec import Struct, structs

from bench.errors import UserError
from bench.results.versioned import json_bytes, read_json

FORMAT_VERSION = 1


class Credit(Struct, frozen=True, kw_only=True, omit_defaults=True, forbid_unknown_fields=True):
    """What every row of a plugin carries.

    Attributes:
        paper: A web address, or a citation.
        code: A web address.
        page: A web address, or a path from the leaderboard's folder.
        note: A few words that a reader needs beside its name.
    """

    authors: str = ""
    paper: str = ""
    code: str = ""
    page: str = ""
    note: str = ""

    def __post_init__(self) -> None:
        if self.code and not is_address(self.code):
            raise UserError(f"The link to code must start with https://, unlike '{self.code}'.")
        if ":" in self.page and not is_address(self.page):
            raise UserError(f"A page must be a path or start with https://, unlike '{self.page}'.")


class _File(Struct):
    format_version: int
    methods: dict[str, Credit]


def is_address(text: str) -> bool:
    """Whether a text is the address of a web page, and so safe to link to."""
    return re.fullmatch(r"https?://\S+", text, re.IGNORECASE) is not None


def read_credits(path: Path) -> dict[str, Credit]:
    """The credits by plugin. A store need not have any."""
    return read_json(path, _File, FORMAT_VERSION, "Correct it.").methods if path.exists() else {}


def credits_bytes(credits: Mapping[str, Credit]) -> bytes:
    """The file that `read_credits` reads."""
    return json_bytes(_File(FORMAT_VERSION, dict(credits)))


def credited(credits: Mapping[str, Credit], plugins: set[str], new: Credit) -> dict[str, Credit]:
    """The credits, with what `new` says of the one plugin that is being published."""
    given = {name: value for name, value in structs.asdict(new).items() if value}
    if not given:
        return dict(credits)
    if len(plugins) != 1:
        raise UserError(
            "--authors, --paper, --code and --note describe one method, and the runs that are "
            f"named hold {', '.join(sorted(plugins)) or 'none'}. Publish each method's runs on "
            "their own."
        )
    (plugin,) = plugins
    return {**credits, plugin: structs.replace(credits.get(plugin, Credit()), **given)}
