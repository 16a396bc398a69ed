"""The training set of the PhysioNet/Computing in Cardiology Challenge 2015."""

from collections.abc import Sequence
from dataclasses import replace

from bench import Recording
from bench.data import PhysioNetDataset, PhysioNetRecord

# Each alarm is at 300 s, and its cause starts at 290 s or later.
ONSET_S = 290.0
DECISION_S = 260.0

# The database names no patients. Records that overlap in time, or that have near numbers and
# similar beats, were linked, and one record of each linked group is kept. Records with no lead II,
# with over a fifth of it missing, or that are already in the event, are not used.
# The cases have a true VT alarm.
CASES = """
v131l v139l v158s v159l v194s v197l v199l v206s v221l v253l v275l v309l v318s v329l v334s v348s
v368s v369l v404s v471l v522s v525l v534s v541l v542s v559l v571l v573l v574s v579l v596s v597l
v607l v616s v625l v626s v628s v630s v632s v636s v638s v646s v648s v652s v696s v701l v714s v724s
v726s v728s v729l v733l v748s v758s v761l v765l v769l v772s v773l v783l v788s v793l v797l v803l
v805l v806s v813l v818s v823l v828s v831l v836s v837l v842s v844s
"""
# The controls are a seeded draw from the false alarms, and the true alarms for a fast or slow rate.
CONTROLS = """
a103l t106s a109l t110s v113l v119l a134s v140s f144s v147l t149l a152s t156s a170s t173l t174s
v176s v179l v180s a186s t191l t192s t195l f196s v200s v210s v211l t213l b215l v218s a219l v233l
t234s t240s v241l v245l v248s v258s b265l a266s b269l t270s a278s v280s t284s b285l a287l v298s
t300s a301l f304s t305l a306s v316s v319l v322s v323l b331l v338s f352s v359l a363l v364s v365l
v367l v370s v371l v373l v375l a376s v390s v392s t393l v395l v398s v402s v403l t406s t410s t411l
t412s t413l f414s t418s a420s a422s t424s t425l b428s t430s v431l a435l a436s v437l a439l f440s
t445l v460s a462s a465l v470s v472s v479l v481l b484s v489l v492s f493l b494s b495l t496s b497l
v511l a512s v513l a514s v518s t520s b537l t546s v552s b553l a555l v568s f572s v575l f576s t577l
b578s v585l f586s t589l v590s f592s v598s a599l v601l f602s f605l a606s f610s v612s f613l b617l
f618s v621l v627l f637l v640s v641l f642s a645l a651l v655l b656s v658s b659l v663l a667l b669l
v674s v676s t677l t678s t679l t680s v686s t688s f691l a699l t700s t702s v704s a705l t707l b708s
t709l v710s v711l v713l a715l v718s v720s v725l b730s b734s t737l t742s v743l t747l v749l v756s
b757l t760s t762s v763l v767l f768s v770s v775l t777l v781l t786s f789l v795l t801l v804s a807l
v808s a810s t812s t817l a819l b820s a822s v827l b832s v833l v834s b839l v843l v845l a847l v848s
b849l
"""


class Challenge2015(PhysioNetDataset):
    """The minutes before 300 alarms in intensive care, of which 75 are true VT alarms."""

    name = "challenge-2015"
    citation = (
        "Clifford GD, Silva I, Moody B, Li Q, Kella D, Shahin A, Kooistra T, Perry D, Mark RG. "
        "The PhysioNet/Computing in Cardiology Challenge 2015: reducing false arrhythmia alarms in "
        "the ICU. Computing in Cardiology 42:273-276, 2015. doi:10.13026/c9fg-a467."
    )
    caveat = (
        "The events of challenge-2015 are mostly runs of VT that last 2 to 5 s, so it tests the "
        "prediction of short VT, not of sudden death. The challenge's experts labelled the alarms. "
        "It names no patients, and the groups of records that count as one are model-labelled. "
        "Noise, bandwidth and signal faults together reach an AUROC of about 0.6, with no "
        "physiology."
    )
    address = "challenge-2015/1.0.0/training"
    checksum_list = "training/SHA256SUMS"
    records = tuple(sorted([*CASES.split(), *CONTROLS.split()]))
    fs = 250
    history_s = 240

    def __init__(self) -> None:
        self.channel = "II"

    def interpret(self, records: Sequence[PhysioNetRecord]) -> list[Recording]:
        cases = set(CASES.split())
        recordings = [
            record.recording(end_s=DECISION_S, onset_s=ONSET_S, event="VT")
            if record.name in cases
            else record.recording(end_s=DECISION_S)
            for record in records
        ]
        return [replace(recording, decision_s=DECISION_S) for recording in recordings]
