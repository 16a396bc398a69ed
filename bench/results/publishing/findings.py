"""The sentences that open the leaderboard. Each is computed, so a new row cannot outdate it."""

from bench.results.publishing.catalogue import Catalogue, Listed
from bench.results.publishing.overview import entry_on, other_boards, ranking_board
from bench.results.reporting.context import with_note
from bench.results.reporting.wording import counted, enumerated, in_sentence
from bench.results.scoring.boards import Board
from bench.results.scoring.entries import Entry
from bench.results.suites import SuiteRecord

_HIGH_AUROC = 0.9
# Below this AUROC, a method is of no practical use.
_USEFUL_AUROC = 0.6
_MOST_NAMED = 3
_AGAINST_BASELINE = {
    "above": "{} is clearly above the best baseline, {}",
    "inconclusive": "It is not yet clear that {} beats the best baseline, {}",
    "below": "{} is clearly below the best baseline, {}",
}


def findings(catalogue: Catalogue, suite: SuiteRecord) -> list[str]:
    """Who leads, whether it beats the baselines, what transfers, and what healthy controls do."""
    ranking = ranking_board(catalogue, suite)
    if ranking.board.metric != "auroc" or not ranking.board.methods:
        return []
    others = [one for one in other_boards(catalogue, suite) if one.board.methods]
    return [
        _leader(ranking),
        *_against_baseline(ranking.board),
        *(_transfer(one.board) for one in others if one.name == "icu-transfer"),
        *(_healthy_controls(one, ranking) for one in others if one.name == "healthy"),
    ]


def timing_findings(catalogue: Catalogue, suite: SuiteRecord) -> list[str]:
    """Whether any method can tell when the event will come, if a board asks that."""
    boards = [one for one in other_boards(catalogue, suite) if one.board.methods]
    own = [one for one in boards if one.board.ranked[0].protocol.startswith("own-control")]
    return [_timing(one) for one in own[:1]]


def _leader(listed: Listed) -> str:
    board, best = listed.board, listed.board.methods[0]
    verb = "leads" if len(board.methods) > 1 else "is the only method"
    text = (
        f"{with_note(best.row.method, best)} {verb} on {in_sentence(listed.title)}, with an AUROC "
        f"of {_auroc(best):.2f}."
    )
    rivals = [entry for entry in board.ranked if entry is not best and board.could_be_best(entry)]
    if names := [entry.row.method for entry in rivals]:
        named = enumerated(names) if len(names) <= _MOST_NAMED else f"{len(names)} other rows"
        text += f" With so few patients, {named} could also be the best."
    return text


def _against_baseline(board: Board) -> list[str]:
    best, baseline = board.methods[0], board.best_baseline
    if baseline is None:
        return []
    verdict = _AGAINST_BASELINE[board.against_baseline[best]]
    rival = with_note(baseline.row.method, baseline)
    return [f"{verdict.format(best.row.method, rival)}, which scores {_auroc(baseline):.2f}."]


def _transfer(board: Board) -> str:
    scores = {entry.row.method: entry.estimate("auroc") for entry in board.methods}
    best = _auroc(board.methods[0])
    highest = f"Trained on the tapes and tested there, the best method scores {best:.2f}."
    if above := [method for method, score in scores.items() if score.low > 0.5]:
        return (
            f"There are signs that what {enumerated(above)} learned on the Holter tapes carries "
            f"over to intensive care. {highest}"
        )
    if all(score.high < _USEFUL_AUROC for score in scores.values()):
        return (
            "Nothing that the methods learned on the Holter tapes carries over to intensive care. "
            f"{highest}"
        )
    return (
        "No method that learned on the Holter tapes is clearly above chance in intensive care. "
        f"{highest}"
    )


def _healthy_controls(healthy: Listed, ranking: Listed) -> str:
    methods = healthy.board.methods
    high = [entry for entry in methods if _auroc(entry) > _HIGH_AUROC]
    pairs = [(e, own) for e in high if (own := entry_on(ranking.board, e.row.method))]
    if not pairs:
        return f"Against healthy people, the highest AUROC is {_auroc(methods[0]):.2f}."
    verb = "scores" if len(high) == 1 else "score"
    share = f"{len(high)} of {counted(len(methods), 'method')} {verb} over {_HIGH_AUROC}"
    share += ", not counting the baselines." if healthy.board.best_baseline else "."
    if all(_auroc(own) < _auroc(entry) for entry, own in pairs):
        return f"Scores are higher when the controls are healthy people: {share}"
    return f"Against healthy people, {share}"


def _timing(listed: Listed) -> str:
    methods = listed.board.methods
    design = f"The test uses {counted(methods[0].patients(), 'patient')} as their own controls"
    above = [entry.row.method for entry in methods if entry.estimate("auroc").low > 0.5]
    if above:
        return (
            f"There are signs that {enumerated(above)} can tell when fibrillation is near. "
            f"{design}, and is not corrected for the number of methods."
        )
    return (
        "Whether any method can tell when fibrillation will come is inconclusive. "
        f"{design}, and no method is clearly above chance."
    )


def _auroc(entry: Entry) -> float:
    return entry.statistics["auroc"].value
