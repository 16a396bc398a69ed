"""How a recording was stored must never tell its class."""

import json
from dataclasses import dataclass

import numpy as np
import pytest
import scipy.signal
from drawn_ecg import draw_ecg
from support import TINY, plugin_module, run_bench, write_plugin
from toy_methods import Toy

from bench import FeatureMethod, Model, Recording, UserError
from bench.data import EcgSource
from bench.data.beat_clock import infer_clock_hz
from bench.engine.windows import Treatment, cut_windows

HALVES = """
import functools
import scipy.signal
from drawn_ecg import draw_ecg

@functools.cache
def drawn(seed, fs):
    rr_s = np.random.default_rng(seed).uniform(0.6, 1)
    return scipy.signal.resample_poly(draw_ecg(64, 1000, rr_s, seed=seed).ecg, int(fs), 1000)

@dataclass(frozen=True)
class Stored(bench.data.EcgSource):
    seed: int
    fs: float
    gain: float
    step_mv: float

    def read(self, start, stop):
        ecg = drawn(self.seed, self.fs)[start:stop] * self.gain
        return (ecg / self.step_mv).round() * self.step_mv

@dataclass
class Halves(bench.Dataset):
    name = "halves"
    simulated = True
    history_s = 30
    fs: float = 128
    gain: float = 1
    step_mv: float = 0.005

    def recordings(self, folder):
        usual, other = (128, 1, 0.005), (self.fs, self.gain, self.step_mv)
        return [
            bench.Recording(
                name=str(n), patient=str(n), end_s=64, onset_s=64 if n % 2 else None,
                ecg=Stored(n, *(other if n % 2 else usual)),
            )
            for n in range(120)
        ]
"""


class FormatSpy(FeatureMethod):
    name = "format-spy"
    needs = "ecg"

    def extract(self, window):
        hz, power = scipy.signal.welch(window.ecg, window.fs)
        repeated = np.mean(np.diff(window.ecg) == 0)
        return [repeated, np.unique(window.ecg).size, power[hz > 0.42 * window.fs].mean()]

    def estimator(self):
        from sklearn.ensemble import RandomForestClassifier

        return RandomForestClassifier(20, min_samples_leaf=3, random_state=0)


class ClockSpy(FormatSpy):
    name = "clock-spy"
    needs = "rr"
    context_s = 120

    def extract(self, window):
        off_tick = [np.abs(window.rr * hz - np.round(window.rr * hz)).mean() for hz in (128, 250)]
        return [np.mean(np.diff(window.rr) == 0), np.unique(window.rr).size, *np.round(off_tick, 4)]


def auroc(tmp_path, method, dataset, protocol="inter-patient", **options):
    result = run_bench(tmp_path / "run", method, protocol, dataset=dataset, folds=2, **options)
    return result.scores["auroc"].item()


@pytest.fixture(scope="module")
def halves_file(tmp_path_factory):
    """One file for all the formats, so that each patient's ECG is drawn once."""
    return write_plugin(tmp_path_factory.mktemp("halves"), HALVES)


@pytest.mark.parametrize("stored", ["fs=250", "gain=4", "step_mv=0.00125", "step_mv=0.02"])
def test_format_spies_win_only_without_a_front_end(tmp_path, halves_file, stored):
    halves = f"{halves_file}:{stored}"
    assert auroc(tmp_path, FormatSpy, halves, front_end="raw") > 0.97
    assert auroc(tmp_path, FormatSpy, halves) == pytest.approx(0.5, abs=0.15)
    assert auroc(tmp_path, FormatSpy, halves, front_end="matched") == pytest.approx(0.5, abs=0.15)


def ticked_ms(hz, seed, count=260, spread_s=0.04):
    """Intervals as a recorder with this clock would time them, in milliseconds."""
    rng = np.random.default_rng(seed)
    times_s = np.cumsum(rng.uniform(0.7, 0.9) + spread_s * rng.standard_normal(count))
    return np.diff(np.floor(times_s * hz)) * 1000 / hz


OWN_CLOCKS = """
from dataclasses import replace

@dataclass
class OwnClocks(bench.Protocol):
    name = "own-clocks"
    folds: int = 2

    def splits(self, cohort, seed):
        return bench.design.patient_folds(bench.design.default_decisions(cohort, seed), 2, seed)

    def design(self, setting):
        return replace(super().design(setting), fs=None)
"""


@pytest.mark.parametrize(("hz", "form"), [(128, "%.0f"), (128, "%.4f"), (250, "%.0f")])
def test_clock_spies_win_only_where_rr_lists_keep_their_own_clocks(tmp_path, hz, form):
    lines = ["patient,file,kind,onset"]
    for n in range(120):
        np.savetxt(tmp_path / f"{n}.txt", ticked_ms(hz if n % 2 else 1000, n), fmt=form)
        lines.append(f"p{n},{n}.txt,rr,{160 if n % 2 else ''}")
    manifest = tmp_path / "cohort.csv"
    manifest.write_text("\n".join(lines))
    own_clocks = write_plugin(tmp_path, OWN_CLOCKS)
    assert auroc(tmp_path, ClockSpy, manifest, own_clocks, history_s=120) > 0.97
    assert auroc(tmp_path, ClockSpy, manifest, history_s=120) == pytest.approx(0.5, abs=0.15)
    assert json.loads((tmp_path / "run/run.json").read_text())["rows"][0]["design"]["fs"] == hz


@pytest.mark.parametrize("hz", [50, 100, 125, 128, 130, 200, 250, 256, 360, 500])
@pytest.mark.parametrize("spread_s", [0.02, 0.06, 0.15])
def test_a_clock_is_found_through_rounding_and_edited_beats(hz, spread_s):
    for seed in range(5):
        rr_ms = ticked_ms(hz, seed, 1000, spread_s).round()
        rr_ms[::50] += np.arange(rr_ms[::50].size) % 7
        assert infer_clock_hz(np.cumsum(rr_ms) / 1000) == hz


@pytest.mark.parametrize("spread_s", [0, 0.0005, 0.002, 0.01, 0.05])
@pytest.mark.parametrize("coupling_ms", [0, 13, 100, 250])
def test_steady_hearts_and_bigeminy_are_not_taken_for_a_clock(spread_s, coupling_ms):
    for seed in range(5):
        rr_ms = ticked_ms(1000, seed, 1000, spread_s)
        rr_ms[::2] -= coupling_ms
        assert infer_clock_hz(np.cumsum(rr_ms) / 1000) == 1000


@dataclass(eq=False)
class Samples(EcgSource):
    samples: np.ndarray
    fs: float

    def read(self, start, stop):
        return self.samples[start:stop]


def cut(samples, front_end, fs=128, name="r", time_s=60):
    recording = Recording(name=name, patient=name, end_s=120, ecg=Samples(samples, fs))
    return next(cut_windows(recording, [time_s], Treatment("ecg", 60, "detected", fs, front_end)))


@pytest.mark.parametrize("fs", [128, 250])
@pytest.mark.parametrize("share", [0.05, 0.25, 40 / 128, 0.35])
def test_common_is_a_butterworth_filter_run_both_ways_and_faint_noise(fs, share):
    wave = np.sin(2 * np.pi * share * np.arange(60 * fs))
    gain = 1 / (1 + (np.tan(np.pi * share) / np.tan(np.pi * 40 / 128)) ** 16)
    rest = (cut(wave, "common", fs).ecg - gain * wave)[fs:-fs]
    assert rest.std() == pytest.approx(0.005, rel=0.05)


@pytest.mark.parametrize("hum_hz", [30, 50, 60])
def test_matched_removes_offset_wander_hum_and_amplitude(hum_hz):
    ecg, time_s = draw_ecg(60, 250).ecg, np.arange(60 * 250) / 250
    extra = 5 + np.sin(2 * np.pi * 0.1 * time_s) + 0.3 * np.sin(2 * np.pi * hum_hz * time_s)
    plain, spoilt = (cut(samples, "matched", 250).ecg for samples in (ecg, 3 * ecg + extra))
    assert (plain - spoilt)[500:-500].std() == pytest.approx(0.02 * 2**0.5, rel=0.05)
    assert np.ptp(np.percentile(plain, [0.5, 99.5])) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("front_end", ["common", "matched"])
def test_the_noise_follows_the_content_and_not_the_name_or_time(front_end):
    ecg = draw_ecg(60, 128).ecg
    first = cut(ecg, front_end).ecg
    assert np.array_equal(first, cut(np.tile(ecg, 2), front_end, name="other", time_s=120).ecg)
    assert np.abs(first - cut(ecg + 1e-4, front_end).ecg).mean() > 0.004


@pytest.mark.parametrize("front_end", ["common", "matched"])
def test_the_noise_makes_no_beats_in_a_flat_line(front_end):
    ecg = draw_ecg(60, 128).ecg
    ecg[20 * 128 : 30 * 128] = 0
    window = cut(ecg, front_end)
    assert not ((window.rr_times_s > 20.1) & (window.rr_times_s < 30)).any()
    assert window.rr == pytest.approx(0.8, abs=0.06)


def test_the_front_end_is_in_the_cache_key_the_record_and_the_board(tmp_path):
    designs, sums = [], set()
    for front_end in ("common", "matched", "raw"):
        result = run_bench(tmp_path, "recorder", front_end=front_end, folds=2)
        record = json.loads((tmp_path / "run.json").read_text())
        assert (f"--front-end {front_end}" in record["command"]) == (front_end != "common")
        assert f"{front_end} front end" in (tmp_path / "leaderboard.md").read_text()
        designs.append(record["rows"][0]["design"])
        sums.add(result.predictions["score"].sum())
    assert [design["front_end"] for design in designs] == ["common", "matched", "raw"]
    assert len({design["data_hash"] for design in designs}) == len(sums) == 3


def test_a_model_keeps_its_front_end(cli, tmp_path):
    flags = ["--method", "recorder", "--dataset", TINY, "--jobs", 1, "--out", "model"]
    assert cli("train", *flags, "--front-end", "matched")[0] == 0
    assert Model.load(tmp_path / "model").card.treatment.front_end == "matched"


def test_a_papers_design_stays_raw_and_unbalanced(tmp_path, one_permutation):
    class Quick(Toy):
        name = "quick"
        context_s = 10
        paper = plugin_module("methods", "sv_svm").PAPER

    options = {"dataset": "simulated:patients=10,minutes=22", "front_end": "matched"}
    run_bench(tmp_path, Quick, "paper", horizon_s=30, **options)
    rows = json.loads((tmp_path / "run.json").read_text())["rows"]
    designs = [row["design"] for row in rows if row["design"]]
    treated = {d["name"]: (d["front_end"], d["balanced"]) for d in designs}
    assert treated.pop("inter-patient") == ("matched", True)
    assert len(treated) == len(Quick.paper.experiments)
    assert set(treated.values()) == {("raw", False)}


def test_an_unknown_front_end_is_named(tmp_path):
    with pytest.raises(UserError, match="Did you mean matched"):
        run_bench(tmp_path, "chance", front_end="match")
