import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from stored_runs import design, frame, row, stored

from bench.design import Replay
from bench.results.scoring.alarms import EARLIER_HOURS, chance_of_alarm, score_alarms, sounding
from bench.results.scoring.boards import boards_of
from bench.results.scoring.entries import entries_of
from bench.results.scoring.summary import board_scores

REPLAY = Replay(horizon_s=240, refractory_s=180, specificity=0.95)


def series(patient, marks, *, onset=False, **columns):
    """A character a minute: `X` scores 0.5, `.` scores less, and `?` abstains."""
    lead_s = 30.0 + 60 * np.arange(len(marks))[::-1] if onset else np.full(len(marks), np.nan)
    scores = [{"X": 0.5, ".": 0.499, "?": np.nan}[mark] for mark in marks]
    return frame(patient=patient, score=scores, lead_s=lead_s, label=lead_s <= 240, **columns)


def test_a_case_worked_on_paper():
    replays = [
        # Alarms at minutes 0 and 7. The second is true, 150 s ahead. Warned in 3 of 6 minutes.
        series("a", "XX.....XX.", onset=True),
        # The false alarm at minute 5 silences minute 7, so the event is missed. Warned in 1 of 6.
        # Its warning lasts to minute 8, so its rate is one alarm in 8 minutes.
        series("b", "..?..X.X..", onset=True),
        # Alarms at minutes 0, 3 and 6. Warned in 9 of 12.
        series("c", "XXXXXXX.....", group="sick"),
        series("d", "?" * 24, group="sick"),
        series("e", "......"),
    ]
    result = score_alarms(pd.concat(replays).sample(frac=1, random_state=0), REPLAY)
    assert (result.events, result.caught.value, result.warning_s.value) == (2, 0.5, 150)
    found = {
        name: (b.patients, b.hours, b.false_alarms_per_day.value, b.time_in_warning.value)
        for name, b in result.groups.items()
    }
    assert found == {
        EARLIER_HOURS: pytest.approx((2, 0.2, (240 + 180) / 2, 1 / 3)),
        "sick": pytest.approx((2, 0.6, 180, 0.375)),
        "healthy": pytest.approx((1, 0.1, 0, 0)),
    }
    assert result.overall.false_alarms_per_day.value == (240 + 180 + 360) / 5
    # Seven alarms in 48 minutes need a coin of 7/34, so 4 minutes hold one with this chance.
    chance = 7 / 48 * (3 + 27 / 34)
    assert result.random_earlier.caught == pytest.approx(chance)
    assert result.random_earlier.p == pytest.approx(1 - (1 - chance) ** 2)
    assert result.random_overall.caught == pytest.approx(chance_of_alarm(156 / 1440, 4, 3))
    assert result.above_random.value == pytest.approx(0.5 - chance)
    assert (result.overall.false_alarms, result.overall.hours) == (5, 0.9)
    assert result.overall.pooled_per_day == pytest.approx(5 / 0.9 * 24)
    assert result.curve[-1] == (0.5, 0.5, pytest.approx(156))


@pytest.mark.parametrize("minutes", [1, 2, 3, 7, 20])
def test_always_warning_gives_one_false_alarm_a_refractory_period(minutes):
    burden = score_alarms(series("a", "X" * minutes), REPLAY).overall
    assert burden.false_alarms_per_day.value == pytest.approx(86400 / 180)


def test_patients_weigh_equally_whatever_their_number_of_events():
    replays = [series("a", "X...", onset=True, record=f"a{n}") for n in range(3)]
    result = score_alarms(pd.concat([*replays, series("b", "....", onset=True)]), REPLAY)
    assert (result.events, result.caught.value, result.warning_s.value) == (4, 0.5, 210)
    assert np.isnan(result.overall.false_alarms_per_day.value)


def test_the_warning_time_is_counted_from_the_first_true_alarm():
    # A false alarm sounds 390 s before the onset, and true alarms sound 210 s and 30 s before it.
    result = score_alarms(series("a", "X..X..X", onset=True), REPLAY)
    assert (result.overall.false_alarms, result.warning_s.value) == (1, 210)


def test_a_warning_does_not_reach_into_another_repeat():
    replays = [series("a", "X.....", repeat=0), series("a", ".X....", repeat=1)]
    burden = score_alarms(pd.concat(replays), REPLAY).overall
    assert (burden.hours, burden.false_alarms_per_day.value) == (0.1, 240)


def test_a_recording_that_ends_before_the_horizon_holds_no_event():
    early = frame(patient="a", score=[0.9, 0.1], lead_s=[900, 840], label=0)
    result = score_alarms(early, REPLAY)
    assert (result.events, list(result.groups)) == (0, [EARLIER_HOURS])


def monitor(rng, coin, true_coin, repeat=0):
    """Twenty cases, flagged at random, and in the last hour with another chance."""
    lead_s = np.tile(30.0 + 60 * np.arange(400)[::-1], 20)
    near = lead_s <= 3600
    high = rng.random(near.size) < np.where(near, true_coin, coin)
    patients = np.repeat(np.arange(20), 400)
    return frame(patient=patients, lead_s=lead_s, label=near, score=1.0 * high, repeat=repeat)


def test_monitors_are_ranked_by_what_they_catch_above_blind_alarms():
    rng = np.random.default_rng(0)
    coins = {"always": (1, 1), "blind": (0.02, 0.02), "never": (0, 0), "timely": (0.001, 0.1)}
    tables = [monitor(rng, *own).assign(method=name) for name, own in coins.items()]
    plan = design(replay=Replay(3600, 3600, 0.99))
    run = stored([row(name, plan) for name in coins], tables, "alarms")
    scores = board_scores(boards_of(entries_of(run))).set_index("method")
    assert scores["ranked_by"].eq("events_above_blind").all()
    assert scores.index[scores["tied_with_best"]].tolist() == ["timely"]
    assert scores.loc[["always", "never"], "events_above_blind"].tolist() == [0, 0]
    lows, highs = scores["events_above_blind_low"], scores["events_above_blind_high"]
    assert scores.index[(lows > 0) | (highs <= 0)].tolist() == ["timely"]
    assert scores.loc["never", "false_alarms_per_day_high"] > 0


def test_each_repeat_is_set_against_blind_alarms_at_its_own_rate():
    rng, replay = np.random.default_rng(1), Replay(3600, 600, 0.99)
    repeats = [monitor(rng, coin, 0.03, n) for n, coin in enumerate((0.001, 0.05))]
    apart = [score_alarms(one, replay).above_random.value for one in repeats]
    both = score_alarms(pd.concat(repeats), replay)
    assert both.above_random.value == pytest.approx(np.mean(apart))
    assert both.caught.value - both.random_earlier.caught == pytest.approx(np.mean(apart))
    assert 2 * both.skill.spread == pytest.approx(np.std(apart, ddof=1))


@given(st.lists(st.booleans(), max_size=60), st.integers(0, 9))
def test_sounding_matches_a_loop_over_minutes(high, refractory_min):
    wanted = []
    for minute, is_high in enumerate(high):
        if is_high and (not wanted or minute - wanted[-1] >= refractory_min):
            wanted.append(minute)
    times = 0.123 + 60 * np.arange(len(high))
    assert sounding(times, np.array(high, bool), 60 * refractory_min).tolist() == wanted


@pytest.mark.parametrize(("coin", "refractory"), [(0.02, 30), (0.01, 1), (0.01, 90), (1, 60)])
def test_the_random_predictor_matches_a_simulation(coin, refractory):
    size = 600_000
    high = np.random.default_rng(0).random(size) < coin
    alarms = sounding(60.0 * np.arange(size), high, 60 * refractory)
    hours_with_alarm = np.unique(alarms // 60).size / (size / 60)
    wanted = pytest.approx(hours_with_alarm, abs=0.01)
    assert chance_of_alarm(alarms.size / size, 60, refractory) == wanted
