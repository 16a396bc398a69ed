import pytest
from support import write_plugin

from bench import Method, Protocol
from bench.core.plugins.registry import Registry

BUILT_IN = [*Registry("method", Method).classes, *Registry("protocol", Protocol).classes]


@pytest.mark.parametrize("name", [*BUILT_IN, "simulated"])
def test_every_built_in_plugin_keeps_the_contract(cli, small_learners, name):
    code, output = cli("check", small_learners(name))
    assert code == 0, output


@pytest.mark.parametrize("name", ["nsrdb-head", "vfdb", "cudb", "mvtdb", "chf2db", "mitdb"])
def test_the_databases_on_disk_keep_the_contract(cli, real_data, name):
    code, output = cli("check", name, "--data", real_data(name.removesuffix("-head")))
    assert code == 0, output


def test_every_method_that_learns_has_a_search_space():
    assert [n for n, c in Registry("method", Method).classes.items() if not c.search_space] == [
        "chance",
        "ensemble",
    ]


FAULTY = """
class Faulty(bench.Method):
    name = "faulty"

    def __init__(self, size=1):
        self.size = {size}

    def fit(self, windows, labels, groups=None):
        self.offset_ = 0.0
        {fit}
        return self

    def predict_proba(self, windows):
        pulse = np.array([1 / (1 + window.rr.mean()) for window in windows]) + self.offset_
        risk = {risk}
        return {proba}
"""
SOUND = {"size": "size", "fit": "", "risk": "pulse", "proba": "np.column_stack([1 - risk, risk])"}


@pytest.mark.parametrize(
    ("fault", "title", "advice"),
    [
        ({"size": "size + 1"}, "Cloning", "unchanged under its own name"),
        ({"proba": "risk"}, "Scores have", "np.column_stack"),
        ({"risk": "pulse * 5"}, "Scores have", "from 0 to 1"),
        ({"risk": "pulse / pulse.max()"}, "A score does not", "Learn all statistics in fit"),
        (
            {"fit": "self.offset_ = np.random.default_rng().random() / 9"},
            "The same",
            "random_state",
        ),
        ({"fit": "windows[0].rr[:] = 1"}, "Windows are", "Work on a copy"),
        ({"risk": "pulse + 0 / float(np.ptp(windows[0].rr))"}, "Flat and gappy", "Abstain"),
        ({"fit": "self.file_ = os.getcwd"}, "Saving", "cannot be kept in a model file"),
    ],
)
def test_each_fault_is_caught_with_advice(cli, tmp_path, fault, title, advice):
    code, output = cli("check", write_plugin(tmp_path, FAULTY.format(**SOUND | fault)))
    assert code == 1
    assert f"FAIL {title}" in output
    assert advice in output


def test_the_same_plugin_without_a_fault_passes(cli, tmp_path):
    assert cli("check", write_plugin(tmp_path, FAULTY.format(**SOUND)))[0] == 0


def test_features_that_read_a_learner_parameter_are_caught(cli, traced):
    plugin, _ = traced
    plugin.write_text(plugin.read_text().replace("window.rr.std()", "window.rr.std() * self.C"))
    code, output = cli("check", plugin)
    assert code == 1
    assert "other features with C=" in output


@pytest.mark.parametrize("kind", ["dataset", "protocol"])
def test_a_new_dataset_or_protocol_passes_its_check_and_runs(cli, tmp_path, kind):
    assert cli("new", kind, "my-own")[0] == 0
    assert cli("check", "my_own.py")[0] == 0
    data = [] if kind == "dataset" else ["--dataset", "simulated:patients=8,minutes=16"]
    flags = ["--method", "chance", "--beats", "annotated", "--jobs", 2, "--no-plots", *data]
    code, output = cli("run", f"--{kind}", "my_own.py", *flags)
    assert code == 0, output


def test_new_overwrites_nothing(cli, tmp_path):
    (tmp_path / "mine.py").write_text("precious")
    assert cli("new", "method", "mine")[0] == 2
    assert (tmp_path / "mine.py").read_text() == "precious"


LATE = """
from bench.design import Decision, Design, Split

class Late(bench.Protocol):
    name = "late"

    def design(self, setting):
        cohort = setting.cohort()
        made = [
            Decision(r, r.onset_s + 1 if r.onset_s else r.end_s, n % 2)
            for n, r in enumerate(cohort.recordings)
        ]
        return Design(cohort=cohort, splits=[Split(made[:4], made[4:])], beats="annotated")
"""


def test_a_decision_after_onset_is_not_excused_by_a_cohort_without_onsets(cli, tmp_path):
    code, output = cli("check", write_plugin(tmp_path, LATE))
    assert code == 1 and "after its onset" in output, output
