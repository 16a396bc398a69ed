"""The leaderboard's page, once a suite is published."""

import json
import re
from dataclasses import replace

import pandas as pd
import pytest
from msgspec import structs
from stored_runs import board_run, core_runs, design, write_suite

import bench
from bench.errors import UserError
from bench.results.publishing.catalogue import catalogue_of
from bench.results.publishing.credits import Credit
from bench.results.publishing.findings import findings, timing_findings
from bench.results.publishing.journey import journey
from bench.results.publishing.publish import publish, stale_pages
from bench.results.publishing.store import gather, merge
from bench.results.reporting import rendering
from bench.results.reporting.report import write_report
from bench.results.reporting.style import styled_figure

SKILLS = {"strong": 4, "waves": 1, "chance": 0}


@pytest.fixture(autouse=True)
def blank_plots(monkeypatch):
    """Drawing is slow, and has its own tests."""
    monkeypatch.setattr(rendering, "svg", lambda plot: b"<svg/>")


@pytest.fixture
def site(tmp_path):
    publish([write_suite(tmp_path / "suite", core_runs(SKILLS))], tmp_path / "leaderboard")
    return tmp_path / "leaderboard"


def catalogue_for(folder, runs):
    return catalogue_of(merge(folder / "none", gather([write_suite(folder, runs)])))


def ranking(site):
    return pd.read_csv(site / "tables/ranking.csv").set_index("Method")


def test_the_table_follows_each_method_with_the_figures_of_its_runs(site, tmp_path):
    table, runs = ranking(site), core_runs(SKILLS)
    assert table.index.tolist() == ["strong", "waves", "chance"]
    assert table["Rank note"].notna().tolist() == [True, False, False]
    shown = [name for name in table if not name.endswith((" low", " high", " note", "Warning"))]
    assert shown == ["Rank", "Score", "Claimed", "Reproduced", "Healthy", "Sick", "Timing"]
    table = table.join(pd.read_csv(site / "tables/rr-only.csv").set_index("Method"))
    for column, run, score in (
        ("Claimed", "paper", "claimed"),
        ("Reproduced", "paper", "reproduced"),
        ("Healthy", "healthy", "auroc"),
        ("Score", "sick", "auroc"),
        ("Sick low", "sick", "auroc_low"),
        ("Timing", "timing", "auroc"),
        ("Alarms", "alarms", "events_above_blind"),
        ("False alarms per day", "alarms", "false_alarms_per_day_pooled"),
    ):
        scores = write_report(runs[run], tmp_path / "report", plots=False).set_index("method")
        assert table.loc["strong", column] == pytest.approx(scores.loc["strong", score], rel=1e-4)


def test_the_first_screen_has_purpose_commands_findings_and_a_short_table(site):
    readme = (site / "README.md").read_text()
    title, purpose, commands, found, heading, table, _, caveat, *_ = readme.split("\n\n")
    assert title.startswith("# ") and "It is for researchers" in purpose
    assert commands.count("python -m bench") == 2 and len(found.splitlines()) == 3
    assert "Ranked on sick" in heading and "not when" in caveat
    assert table.splitlines()[0] == "| Rank | Method | Sick | Healthy | Timing |"
    assert re.fullmatch(
        r"\| 1 ★ \| strong \| [01]\.\d\d \[.*\]( \| [01]\.\d\d){2} \|", table.splitlines()[2]
    )
    short = pd.read_csv(site / "tables/short-ranking.csv").set_index("Method")
    columns = ["Sick", "Sick low", "Healthy", "Timing"]
    assert short[columns].equals(ranking(site)[columns])
    overview = (site / "details/all-boards.md").read_text()
    assert "99.0 (late)" in overview and "![" in overview and "not applicable" not in readme
    assert "| 4 bins |" in (site / "details/paper.md").read_text()
    for page in site.rglob("*.md"):
        text = page.read_text()
        assert text.count("[CSV](") == len(re.findall(r"^\| ---", text, re.MULTILINE))
        assert all((page.parent / link).is_file() for link in re.findall(r"\]\((.*?)\)", text))
    files = [path for path in site.rglob("*") if path.is_file()]
    assert not any(b"/home/someone" in path.read_bytes() for path in files)
    generated = [path.name for path in files if "store" not in path.parts]
    assert not [name for name in generated if re.search("[0-9a-f]{8}", name)]


@pytest.mark.parametrize(
    ("boards", "said", "unsaid"),
    [
        (
            {"sick": SKILLS},
            ["strong leads", "clearly above the best baseline", "are higher"],
            ["also be"],
        ),
        ({"sick": {"a": 1.1, "b": 1, "recorder": 1}}, ["also be the best", "not yet clear"], []),
        ({"sick": {"a": 0, "recorder": 9}}, ["only method", "clearly below the best"], []),
        ({"sick": {"a": 9}, "healthy": {"a": 3}}, ["Against healthy people"], ["are higher"]),
        ({"sick": SKILLS}, ["will come is inconclusive"], ["signs"]),
        ({"sick": SKILLS, "timing": {"waves": 9}}, ["signs that waves can"], ["will come"]),
    ],
)
def test_each_finding_can_come_out_otherwise(tmp_path, boards, said, unsaid):
    catalogue = catalogue_for(tmp_path, core_runs(**boards))
    suite = catalogue.suites[0]
    text = " ".join([*findings(catalogue, suite), *timing_findings(catalogue, suite)])
    assert [words for words in (*said, *unsaid) if words in text] == said, text


@pytest.mark.parametrize(
    ("skill", "patients", "said"),
    [(-1, 60, "Nothing that"), (0, 4, "No method that learned"), (4, 30, "There are signs")],
)
def test_too_few_patients_do_not_show_that_nothing_transfers(tmp_path, skill, patients, said):
    plan = design(dataset="icu", beats="detected", data_hash="icu")
    transfer = board_run({"strong": skill}, plan=plan, cases=patients, controls=patients, minutes=2)
    catalogue = catalogue_for(tmp_path, core_runs(SKILLS) | {"icu-transfer": transfer})
    assert findings(catalogue, catalogue.suites[0])[2].startswith(said)


def test_tuned_rows_with_other_repeats_stand_beside_their_untuned_ones(site, saved):
    plan = design(dataset="sick", beats="detected", data_hash="sick", splits_hash="other")
    skills = {"waves": 1, "waves (tuned)": 4, "chance": 0}
    run = board_run(skills, "inter-patient:repeats=2", plan)
    rows = [structs.replace(r, trials=7) if "tuned" in r.method else r for r in run.record.rows]
    twice = pd.concat([run.predictions, run.predictions.assign(repeat=1)])
    assert not (site / "tables/tuning.csv").exists()
    record = structs.replace(run.record, rows=rows)
    publish([saved(replace(run, record=record, predictions=twice))], site)
    (line,) = pd.read_csv(site / "tables/tuning.csv").to_dict("records")
    scores = bench.published(site).query("board == 'sick-2-repeats'").set_index("method")["auroc"]
    assert (line["Method"], line["Trials"], line["Repeats"]) == ("waves", 7, 2)
    expected = scores["waves"], scores["waves (tuned)"], scores["waves (tuned)"] - scores["waves"]
    assert (line["Untuned"], line["Tuned"], line["Gain"]) == pytest.approx(expected, abs=1e-4)


def test_the_figure_has_a_panel_for_each_method_with_its_claim_and_scores(tmp_path):
    catalogue = catalogue_for(tmp_path, core_runs(SKILLS))
    plot = journey(catalogue, catalogue.suites[0], "journey")
    scores = [catalogue.boards[name].board.ranked for name in ("healthy", "sick", "timing")]
    own = [
        e.statistics["auroc"].value for ranked in scores for e in ranked if e.row.method == "strong"
    ]
    for draw in (plot.draw, plot.narrow):
        with styled_figure("") as figure:
            draw(figure)
        assert [axes.get_title() for axes in figure.axes] == ["strong", "waves", ""]
        drawn = [list(line.get_ydata()) for line in figure.axes[0].lines]
        assert [0.99] in drawn and own in drawn and len(drawn) <= 6


def test_a_plain_run_joins_its_board_and_other_repeats_get_one_named_for_it(site, saved):
    sick = core_runs({"new": 9})["sick"]
    twice = pd.concat([sick.predictions, sick.predictions.assign(repeat=1)])
    plan = design(dataset="sick", beats="detected", data_hash="sick", splits_hash="two")
    repeated = replace(board_run({"new": 1}, "inter-patient:repeats=2", plan), predictions=twice)
    publish([saved(sick), saved(repeated)], site)
    assert ranking(site).loc["new", ["Rank", "Healthy note"]].tolist() == [1, "(not run)"]
    rows = bench.published(site)
    assert set(rows.loc[rows["method"] == "new", "board"]) == {"sick", "sick-2-repeats"}
    assert rows["published"].all()


@pytest.mark.parametrize(("version", "methods"), [(1, list(SKILLS)), (2, ["other"])])
def test_only_a_newer_suite_gives_a_board_other_data(site, tmp_path, capsys, version, methods):
    runs = {"sick": board_run({"other": 9}, plan=design(data_hash="new"))}
    publish([write_suite(tmp_path / "again", runs, version=version)], site)
    assert ranking(site).index.tolist() == methods
    assert ("boards of their own" in capsys.readouterr().err) == (version == 1)
    assert set(bench.published(site)["method"]) >= {"other", *SKILLS}


def test_a_second_suite_gets_its_own_table_and_files(site, tmp_path):
    runs = {"sick": board_run({"other": 9}, plan=design(data_hash="ward"))}
    publish([write_suite(tmp_path / "ward", runs, name="a-ward")], site)
    assert ranking(site).index.tolist() == list(SKILLS)
    assert pd.read_csv(site / "tables/a-ward-ranking.csv")["Method"].tolist() == ["other"]
    assert pd.read_csv(site / "tables/a-ward-sick.csv")["Method"].tolist() == ["other"]


def test_credits_are_linked_escaped_and_outlast_a_new_run(site, saved, cli):
    run = saved(core_runs({"new": 2})["sick"])
    paper, code = "https://example.org/a_(b)", 'https://example.org/"><b>'
    flags = ["--authors", "<Team>", "--paper", paper, "--code", code]
    assert cli("publish", run, "--out", site, *flags)[0] == 0
    publish([saved(core_runs({"new": 3})["sick"])], site)
    readme = "".join((site / name).read_text() for name in ("README.md", "details/all-boards.md"))
    page = (site / "index.html").read_text()
    assert "[paper](https://example.org/a_%28b%29)" in readme and "&lt;Team&gt;" in readme
    assert 'href="https://example.org/%22%3E%3Cb%3E"' in page and "<b>" not in page
    row = bench.published(site).set_index("method").loc["new"]
    assert row[["authors", "paper", "code"]].tolist() == ["<Team>", paper, code]


def test_credits_that_cannot_be_placed_or_linked_are_refused(site, tmp_path):
    with pytest.raises(UserError, match="describe one method"):
        publish([tmp_path / "suite"], site, Credit(authors="A team"))
    for field in ("code", "page"):
        content = {"format_version": 1, "methods": {"strong": {field: "javascript:alert(1)"}}}
        (site / "store/credits.json").write_text(json.dumps(content))
        with pytest.raises(UserError, match="https://"):
            publish([], site)


def test_stale_pages_notices_edits_but_not_redrawn_plots(site, monkeypatch):
    monkeypatch.setattr(rendering, "svg", lambda plot: b"<svg>another matplotlib</svg>")
    publish([], site)
    assert stale_pages(site) == []
    table, plot = site / "tables/sick.csv", site / "plots/journey.svg"
    table.write_text(table.read_text().replace("0.", "1."))
    plot.unlink()
    (site / "notes.md").write_text("## Limits\n\nFew *patients*.\n")
    assert set(stale_pages(site)) == {table, plot, site / "README.md", site / "index.html"}
    publish([], site)
    assert "## Limits\n\nFew *patients*.\n" in (site / "README.md").read_text()
    assert "<em>patients</em>" in (site / "index.html").read_text()


def test_every_other_table_and_plot_is_built_on_request(site, cli, tmp_path):
    before = sorted(site.rglob("*"))
    assert cli("report", site, "--out", "all")[0] == 0
    assert {path.name for path in (tmp_path / "all").iterdir()} == set(core_runs(SKILLS))
    for name in ("sick/plots/roc.svg", "sick/tables/comparisons.tex", "paper/plots/claimed.svg"):
        assert (tmp_path / "all" / name).is_file()
    assert sorted(site.rglob("*")) == before
    assert "Did you mean sick" in cli("report", site, "--board", "sik")[1]
    assert "holds something else" in cli("report", site, "--out", tmp_path / "suite")[1]
