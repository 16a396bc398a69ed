"""Reading a suite's file, and turning each of its boards into the options of a run."""

import tomllib
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, TypeVar

import msgspec
from msgspec import Meta, Struct, structs

from bench.commands.options import Options
from bench.core.plugins.loading import builtin_folder
from bench.core.plugins.params import split_spec
from bench.core.plugins.registry import is_path
from bench.core.storage.paths import expanded
from bench.data.cohort import Beats
from bench.data.own.text.cells import open_text, unicode_encoding
from bench.design.plan import FrontEnd
from bench.engine.protocol import located
from bench.errors import UserError, unknown_name
from bench.results.reporting.document import slug
from bench.results.scoring.studies import is_paper
from bench.results.suites import NAME

FORMAT_VERSION = 1
_MOST_BYTES = 1_000_000
# The options that a board sets.
_DESIGN = (
    *("protocol", "dataset", "test_dataset", "clinical", "beats", "front_end"),
    *("folds", "leave_one_out", "history_s", "horizon_s"),
)

Count = Annotated[int, Meta(ge=1)]
T = TypeVar("T", bound=Struct)


class SuiteBoard(Struct, frozen=True, kw_only=True):
    """A table `[boards.NAME]`. Most keys are flags of `run`.

    Attributes:
        task: What a method must be good at, as in `telling cases from heart patients`.
        download_mb: What it adds, from an empty data folder, to the boards before it.
    """

    title: str = ""
    task: str = ""
    protocol: str = Options.protocol
    dataset: str | None = None
    test_dataset: str | None = None
    clinical: str | None = None
    beats: Beats | None = None
    front_end: FrontEnd = "common"
    folds: Count | None = None
    repeats: Count | None = None
    leave_one_out: bool = False
    history_s: float | None = None
    horizon_s: float | None = None
    download_mb: float = 0.0


class Suite(Struct, frozen=True, kw_only=True):
    """A suite's file.

    Attributes:
        version: Raised whenever a board's design changes.
        ranks: The board that ranks the methods.
        caveat: What the leaderboard says beside that ranking.
        notice: What a run says before it starts.
        repeats: For each board that sets none.
        leaderboard: The folder of the rows to compare with, if not the built-in one.
    """

    format_version: int
    name: str = ""
    version: Count = 1
    ranks: str = ""
    caveat: str = ""
    notice: str = ""
    repeats: Count | None = None
    leaderboard: str = ""
    boards: dict[str, SuiteBoard]


def read_suite(name: str) -> Suite:
    """A built-in suite or a file, with its defaults filled in and its paths made usable."""
    builtin = {path.stem: path for path in builtin_folder("suites").glob("*.toml")}
    path = builtin.get(name) or expanded(name)
    if not path.is_file():
        if path.suffix or is_path(name):
            raise UserError(f"There is no suite file {path}.")
        raise unknown_name("suite", name, builtin)
    try:
        suite = _parsed(_table(path), path)
    except (UserError, tomllib.TOMLDecodeError) as error:
        raise UserError(f"Cannot read the suite {path}: {str(error).rstrip('.')}.") from error
    if name not in builtin and suite.name in builtin and not _is_copy(suite, suite.name):
        raise UserError(f"{path} differs from the built-in suite {suite.name}. Give it a new name.")
    return suite


def board_options(suite: Suite, name: str, given: Options) -> Options:
    """The options of one board's run: its own design, and the user's for the rest."""
    if clashes := [flag for flag in given.flags(_DESIGN) if flag.startswith("--")]:
        raise UserError(
            f"{clashes[0]} does not go with --suite, whose boards have their own designs. Leave "
            "out one of them, or write a suite file."
        )
    board = suite.boards[name]
    paper = is_paper(board.protocol)
    own = "repeats" in split_spec(board.protocol)[1]
    repeats = None if paper or own else given.repeats or board.repeats or suite.repeats
    design = {key: getattr(board, key) for key in _DESIGN}
    try:
        return replace(given, **design, repeats=repeats, variants=given.variants and paper)
    except UserError as error:
        raise UserError(f"The board {name}: {error}") from error


def _is_copy(suite: Suite, name: str) -> bool:
    """Whether a file is a built-in suite, or an older version of it: some of the same boards."""
    current = read_suite(name)
    if suite.version >= current.version:
        return suite == current
    return (suite.repeats, suite.leaderboard) == (current.repeats, "") and all(
        key in current.boards and getattr(board, option) == getattr(current.boards[key], option)
        for key, board in suite.boards.items()
        for option in (*_DESIGN, "repeats")
    )


def _table(path: Path) -> dict[str, Any]:
    if path.stat().st_size > _MOST_BYTES:
        raise UserError("it is too large to be one")
    if (encoding := unicode_encoding(path, _MOST_BYTES)) is None:
        raise UserError("it is not in Unicode. Save it as UTF-8")
    with open_text(path, encoding) as file:
        return tomllib.loads(file.read())


def _parsed(table: dict[str, Any], path: Path) -> Suite:
    version, boards = table.get("format_version"), table.get("boards")
    if type(version) is not int or version < 1:
        raise UserError(f"it must start with format_version = {FORMAT_VERSION}")
    if version > FORMAT_VERSION:
        raise UserError("it is from a newer scd-bench. Upgrade to open it")
    if not (boards and isinstance(boards, dict)):
        raise UserError("it has no table such as [boards.sick]")
    suite = _checked(table | {"boards": {}}, Suite, "")
    boards = {name: _board(name, own, path.parent) for name, own in boards.items()}
    shared = [name for name, board in boards.items() if not is_paper(board.protocol)]
    if suite.ranks and suite.ranks not in shared:
        raise unknown_name("board to rank by", suite.ranks, shared)
    name = _name(suite.name or slug(path.stem))
    return structs.replace(
        suite,
        name=name,
        ranks=suite.ranks or next(iter(shared), ""),
        leaderboard=suite.leaderboard and str(path.parent / expanded(suite.leaderboard)),
        boards=boards,
    )


def _board(name: str, table: object, folder: Path) -> SuiteBoard:
    board = _checked(table, SuiteBoard, f"[boards.{_name(name)}]: ")
    if is_paper(board.protocol) != (name == "paper"):
        raise UserError(
            f"[boards.{name}]: the paper protocol goes with the name paper, and no other"
        )
    if not (board.dataset or is_paper(board.protocol)):
        raise UserError(f"[boards.{name}] names no dataset")
    return structs.replace(
        board,
        title=board.title or name.replace("-", " ").capitalize(),
        protocol=str(folder / board.protocol)
        if is_path(split_spec(board.protocol)[0])
        else board.protocol,
        dataset=board.dataset and located(board.dataset, folder),
        test_dataset=board.test_dataset and located(board.test_dataset, folder),
    )


def _checked(table: object, kind: type[T], place: str) -> T:
    for key in table if isinstance(table, dict) else ():
        if key not in kind.__struct_fields__:
            raise UserError(f"{place}{unknown_name('key', key, kind.__struct_fields__)}")
    try:
        return msgspec.convert(table, kind)
    except msgspec.ValidationError as error:
        raise UserError(f"{place}{error}") from error


def _name(name: str) -> str:
    if not NAME.fullmatch(name):
        raise UserError(f"'{name}' cannot be a name. Use small letters, digits and single hyphens")
    return name
