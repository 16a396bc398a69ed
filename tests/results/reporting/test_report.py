import re
import subprocess
import sys
from dataclasses import replace

import msgspec
import numpy as np
import pandas as pd
import pytest
from stored_runs import alarms_run, board_run, design, paper_run, predictions, row, stored

from bench.data.recording import LeftOut
from bench.design import Claim
from bench.errors import UserError
from bench.results.files import read_run, write_run
from bench.results.reporting import run_page
from bench.results.reporting.report import write_report
from bench.results.reporting.style import save_figure, styled_figure
from bench.results.reporting.terminal import print_results
from bench.results.scoring.metrics import auroc

MISSING = (
    row("needs-ecg", reason="there is no ECG"),
    row("broken", design(), status="failed", reason="it divided by zero"),
)


def page_of(run, folder):
    write_report(run, folder, plots=False)
    return (folder / "leaderboard.md").read_text()


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def test_scores_have_a_line_for_every_method(tmp_path):
    run = board_run(extra=MISSING)
    returned = write_report(run, tmp_path, plots=False)
    scores = pd.read_csv(tmp_path / "scores.csv")
    assert scores["method"].tolist() == ["strong", "weak", "chance", "broken", "needs-ecg"]
    assert scores["reason"].dropna().tolist() == ["it divided by zero", "there is no ECG"]
    own = run.predictions.query("method == 'weak'")
    assert scores["auroc"][1] == pytest.approx(auroc(own["label"], own["score"], own["patient"]))
    for metric in ("auroc", "auprc", "accuracy", "balanced_accuracy", "ppv", "npv", "f1"):
        assert scores[f"{metric}_low"][1] < scores[metric][1] < scores[f"{metric}_high"][1]
        np.testing.assert_allclose(returned[metric], scores[metric])
    assert not (tmp_path / "index.html").exists()


def test_the_detectable_difference_is_stated_only_as_a_shortfall_from_the_best(tmp_path):
    rows = [row("strong", design()), row("chance", design())]
    run = stored(rows, [predictions("strong", 3), predictions("chance", 2)])
    scores = write_report(run, tmp_path, plots=False)
    page, gap = (tmp_path / "leaderboard.md").read_text(), scores["detectable_difference"][0]
    # The baseline is nearer to 1 than that, which says nothing about a perfect method.
    assert scores["auroc"][1] + gap > 1
    assert (
        f"{gap:.2f} below the best row for the difference to be detected with 80 % power." in page
    )
    assert "perfect" not in page


def test_the_page_gives_verdicts_notes_and_what_was_left_out(tmp_path):
    plan = design(notes=("Short records.",), left_out=(LeftOut("db/7", "it is paced"),))
    rows = [
        row("strong (tuned)", plan, trials=20, params={"budget": "quick"}),
        row("weak", plan, notes=("It read less.",)),
        row("chance", plan),
    ]
    frames = [predictions(r.method, skill) for r, skill in zip(rows, (8, 0.1, 0), strict=True)]
    page = page_of(stored([*rows, *MISSING], frames), tmp_path)
    for text in (
        "The best, strong (tuned), is clearly above every other row.",
        "Inconclusive against the best baseline, chance: weak.",
        "Clearly above the best baseline, chance: strong (tuned).",
        "(20 trials)",
        "Training budget quick: strong (tuned).",
        "Short records.",
        "weak: It read less.",
        "Left out db/7: it is paced.",
        "needs-ecg: not applicable: there is no ECG.",
        "broken: failed: it divided by zero.",
        "17 patients, 8 with positive windows and 9 with negative",
    ):
        assert text in page
    assert not re.search("simulated|leak", page, re.IGNORECASE)


def test_marks_are_on_every_table_plot_and_page(tmp_path, capsys):
    plan = replace_fields(alarms_run().record.rows[0].design, simulated=True, leaks_patients=True)
    run = board_run({"strong": 4}, "alarms", plan, minutes=70, cases=3, controls=3)
    scores = write_report(run, tmp_path)
    files = contents(tmp_path)
    assert {path.stem for path in files if path.suffix == ".svg"} == {
        "ranking",
        "roc",
        "calibration",
        "lead-time",
        "risk-over-time",
        "alarm-curve",
    }
    print_results(run, scores)
    texts = {path.name: content.decode() for path, content in files.items()}
    del texts[".generated"], texts["scores.csv"]
    for name, text in {**texts, "terminal": capsys.readouterr().out}.items():
        assert "SIMULATED" in text and "DATA LEAKAGE" in text, name
    assert pd.read_csv(tmp_path / "scores.csv")[["simulated", "leaks_patients"]].all(axis=None)


def replace_fields(struct, **fields):
    return msgspec.structs.replace(struct, **fields)


@pytest.mark.parametrize(
    ("sizes", "metric"), [({"cases": 0}, "specificity"), ({"controls": 0}, "sensitivity")]
)
def test_one_class_gets_no_ranks_or_verdicts(tmp_path, capsys, sizes, metric):
    run = board_run({"chance": 9, "weak": 0, "strong": 5}, **sizes)
    scores = write_report(run, tmp_path)
    assert scores["method"].tolist() == ["strong", "weak", "chance"]
    assert scores[["auroc", "rank", "tied_with_best", "beats_control"]].isna().all(axis=None)
    assert scores[metric].notna().all()
    print_results(run, scores)
    for text in (capsys.readouterr().out, (tmp_path / "leaderboard.md").read_text()):
        assert "not ranked" in text
        assert not re.search(r"\bbest\b|Rank|Verdict|Against", text)


@pytest.mark.parametrize("make", [board_run, alarms_run])
@pytest.mark.parametrize("method", ["weak", "chance"])
def test_one_method_gets_no_verdict(tmp_path, capsys, make, method):
    run = make({method: 1}, extra=MISSING)
    print_results(run, write_report(run, tmp_path, plots=False))
    for text in (capsys.readouterr().out, (tmp_path / "leaderboard.md").read_text()):
        assert not re.search(r"\bbest\b|Rank|Verdict|Against|to beat", text)


def test_repeats_show_their_spread(tmp_path, capsys):
    repeats = [predictions("m", skill).assign(repeat=n) for n, skill in enumerate((0, 1, 3))]
    spread = np.std([auroc(r["label"], r["score"], r["patient"]) for r in repeats], ddof=1)
    run = stored([row("m", design())], repeats)
    scores = write_report(run, tmp_path, plots=False)
    assert scores.loc[0, ["repeats", "repeat_sd"]].tolist() == pytest.approx([3, spread])
    table = pd.read_csv(tmp_path / "tables/ranking.csv")
    assert table["SD over repeats"][0] == pytest.approx(spread, abs=1e-5)
    print_results(run, scores)
    assert f"{spread:.3f}" in capsys.readouterr().out


def test_a_method_that_always_abstains_is_at_chance_with_no_coverage(tmp_path):
    run = stored([row("mute", design())], [predictions("mute", 0).assign(score=np.nan)])
    line = write_report(run, tmp_path, plots=False).iloc[0]
    assert line[["auroc", "sensitivity", "specificity", "coverage"]].tolist() == [0.5, 0, 1, 0]


@pytest.mark.parametrize("protocol", ["inter-patient", "paper"])
def test_a_run_in_which_nothing_ran_still_says_why(tmp_path, capsys, protocol):
    run = stored(MISSING, [], protocol)
    print_results(run, write_report(run, tmp_path))
    assert "divided by zero" in capsys.readouterr().out
    assert "divided by zero" in (tmp_path / "leaderboard.md").read_text()


def test_the_paper_page_has_claims_variants_and_statistics(tmp_path):
    claims = Claim("an hour", 0.97, tags=("absent",)), Claim("late", 0.95, tags=("late",))
    page = page_of(paper_run(claims=claims), tmp_path)
    table = pd.read_csv(tmp_path / "tables/reproduction.csv").set_index("Method")
    assert table.index.tolist() == ["strong", "chance"]
    assert table.loc["strong", "Claimed"] == 0.95
    assert table.loc["strong", "What differed"] == (
        "Fewer patients. The headline claim, an hour, has no data here."
    )
    for text in (
        "| 97.0 | no data |",
        "| reuse † |",
        "† DATA LEAKAGE",
        "| 4 bins |",
        "not independent",
    ):
        assert text in page
    assert "Rank" not in page


def test_a_claim_without_data_is_printed_with_its_lead_time(tmp_path, capsys):
    claims = Claim("an hour", 0.97, tags=("absent",)), Claim("late", None, tags=("late",))
    own = predictions("m", 2, name="main")
    run = stored([row("m", design(name="main", claims=claims), variant="few")], [own], "paper")
    print_results(run, write_report(run, tmp_path, plots=False))
    shown = " ".join(capsys.readouterr().out.split())
    assert "(97.0)" in shown and "in parentheses is for an hour" in shown
    (variants,) = map(pd.read_csv, tmp_path.glob("tables/variants-*.csv"))
    for table in (variants, pd.read_csv(tmp_path / "tables/reproduction.csv")):
        assert table.loc[0, ["Claimed", "Claimed note"]].tolist() == [0.97, "(for an hour)"]
    flagged = (own["score"] >= 0.5)[own["tag"] == "late"].groupby(own["label"]).mean()
    rates = variants.loc[0, ["Sensitivity", "Specificity"]].tolist()
    assert rates == pytest.approx([flagged[1], 1 - flagged[0]], abs=1e-4)


@pytest.mark.parametrize("make", [board_run, alarms_run])
def test_the_terminal_fits_80_columns(tmp_path, capsys, monkeypatch, make):
    monkeypatch.setenv("COLUMNS", "80")
    run = make(
        {"[bold]a-method:with=many,long=parameters,that=wrap": 9, "chance": 0}, extra=MISSING
    )
    scores = write_report(run, tmp_path, plots=False)
    print_results(run, scores)
    shown = capsys.readouterr().out
    assert max(map(len, shown.splitlines())) <= 80
    assert "…" not in shown
    for text in ("[bold]a-", f"{scores['auroc'][1]:.3f} [", "failed: it divided by zero"):
        assert text in shown


def test_a_repeat_comes_from_the_cache_and_a_change_does_not(tmp_path, empty_cache, monkeypatch):
    run = board_run({"weak": 1})
    first = write_report(run, tmp_path / "first", plots=False)
    monkeypatch.setattr(run_page, "run_files", lambda *_: 1 / 0)
    slower = replace(run, record=replace_fields(run.record, timings={"total_s": 9.0}))
    pd.testing.assert_frame_equal(write_report(slower, tmp_path / "again", plots=False), first)
    assert contents(tmp_path / "again") == contents(tmp_path / "first")
    for changed, options in (
        (replace(run, predictions=run.predictions.assign(score=0.1)), {}),
        (replace(run, record=replace_fields(run.record, command="other")), {}),
        (run, {"reuse": False}),
        (run, {"plots": True}),
    ):
        with pytest.raises(ZeroDivisionError):
            write_report(changed, tmp_path, **{"plots": False} | options)


def test_a_cached_report_of_a_stored_run_imports_nothing_heavy(tmp_path):
    write_run(board_run({"weak": 1}), tmp_path)
    write_report(read_run(tmp_path), tmp_path, plots=False)
    code = """
import pathlib, sys
from bench.results.reporting import report, terminal
from bench.results.files import read_run
run = read_run(pathlib.Path())
terminal.print_results(run, report.write_report(run, pathlib.Path(), plots=False))
assert not {"scipy", "matplotlib", "jinja2"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", code], check=True, cwd=tmp_path)


def test_only_its_own_stale_files_are_removed(tmp_path):
    out = tmp_path / "out"
    write_report(paper_run(), out, plots=False)
    kept = [out / "tables/mine.csv", tmp_path / "outside.csv"]
    for path in kept:
        path.touch()
    with (out / ".generated").open("a") as listing:
        listing.write("tables/../../outside.csv\n")
    write_report(board_run(), out, plots=False)
    assert not (out / "tables/reproduction.csv").exists()
    assert all(path.exists() for path in kept)


@pytest.mark.parametrize("damage", [{"score": 1.5}, {"label": 2}, {"method": "other"}])
def test_damaged_predictions_are_refused(tmp_path, damage):
    run = board_run({"weak": 1})
    with pytest.raises(UserError, match=r"predictions\.csv"):
        write_report(replace(run, predictions=run.predictions.assign(**damage)), tmp_path)


@pytest.mark.parametrize("suffix", ["svg", "png", "pdf"])
def test_a_figure_is_saved_the_same_every_time(tmp_path, suffix):
    for name in "ab":
        with styled_figure("Title") as figure:
            figure.subplots().plot([1, 2], marker="o")
            save_figure(figure, tmp_path / f"{name}.{suffix}")
    assert (tmp_path / f"a.{suffix}").read_bytes() == (tmp_path / f"b.{suffix}").read_bytes()
