"""The benchmark's own ensemble. Its members were chosen after their scores were seen."""

from dataclasses import dataclass

from bench import Ensemble, Method

# Each of these led on one board.
MEMBERS = ("ecg-markers", "tcn-fusion", "hrv-forest")


@dataclass
class MeanRisk(Ensemble):
    """Ours: the mean risk of ecg-markers, tcn-fusion and hrv-forest, or of other members."""

    name = "ensemble"
    needs = "ecg"
    context_s = 600
    min_context_s = 120

    members: tuple[str | Method, ...] = MEMBERS

    def row_note(self, duration_s: float) -> str:
        ours = set(map(str, self.members)) == set(MEMBERS)
        return "ours; members chosen after their scores were seen" if ours else ""
