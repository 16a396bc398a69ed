"""The works that a run used, as BibTeX."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

from bench.core.storage.hashing import digest
from bench.data.download.fetch import PHYSIONET_CITATION
from bench.results.exporting.latex import latex_text
from bench.results.exporting.results import SuiteResults
from bench.results.reporting.document import slug

_TOOLS = {
    "EMD-signal": "Laszuk D. Python implementation of Empirical Mode Decomposition algorithm. "
    "2017. doi:10.5281/zenodo.5459184.",
    "numba": "Lam SK, Pitrou A, Seibert S. Numba: a LLVM-based Python JIT compiler. Second "
    "Workshop on the LLVM Compiler Infrastructure in HPC, 2015. doi:10.1145/2833157.2833162.",
    "numpy": "Harris CR et al. Array programming with NumPy. Nature 585:357-362, 2020. "
    "doi:10.1038/s41586-020-2649-2.",
    "optuna": "Akiba T, Sano S, Yanase T, Ohta T, Koyama M. Optuna: a next-generation "
    "hyperparameter optimization framework. ACM SIGKDD, 2019. doi:10.1145/3292500.3330701.",
    "PhysioNet": f"{PHYSIONET_CITATION} Pollard T et al. PhysioNet as a global platform for "
    "biomedical research. Nature Health 1(8):792-795, 2026. doi:10.1038/s44360-026-00096-z.",
    "PyWavelets": "Lee GR, Gommers R, Wasilewski F, Wohlfahrt K, O'Leary A. PyWavelets: a Python "
    "package for wavelet analysis. J Open Source Softw 4(36):1237, 2019. doi:10.21105/joss.01237.",
    "scikit-learn": "Pedregosa F et al. Scikit-learn: machine learning in Python. J Mach Learn Res "
    "12:2825-2830, 2011.",
    "scipy": "Virtanen P et al. SciPy 1.0: fundamental algorithms for scientific computing in "
    "Python. Nature Methods 17:261-272, 2020. doi:10.1038/s41592-019-0686-2.",
    "sleepecg": "Brunner C, Hofer F. SleepECG: a Python package for sleep staging based on heart "
    "rate. J Open Source Softw 8(86):5411, 2023. doi:10.21105/joss.05411. Pan J, Tompkins WJ. A "
    "real-time QRS detection algorithm. IEEE Trans Biomed Eng 32(3):230-236, 1985.",
    "torch": "Paszke A et al. PyTorch: an imperative style, high-performance deep learning "
    "library. Advances in Neural Information Processing Systems 32, 2019.",
    "wfdb": "Xie C, McCullum L, Johnson A, Pollard T, Gow B, Moody B. Waveform Database Software "
    "Package (WFDB) for Python. PhysioNet, 2023. doi:10.13026/9njx-6322.",
}
_TITLE = "scd-bench: a benchmark for predicting ventricular fibrillation from ECG"

# The Vancouver style, as in `Harris CR, Millman KJ et al. The title. The journal, 2020.`
_AUTHOR = r"[^\W\d_][\w'’-]*(?: [^\W\d_][\w'’-]*){0,2} [A-ZÀ-ÞĀ-Ž]{1,3}"
_AUTHORS = rf"{_AUTHOR}(?:, {_AUTHOR})*(?:,? et al)?\. "
_WORK = re.compile(rf"({_AUTHORS})(.+?)\. (.*)")
_NEXT_WORK = re.compile(rf"(?<=[\da-z]\.) (?={_AUTHORS}.+?\. .*\d{{4}})")
_DOI = re.compile(r"(?:doi:|https://doi\.org/)(10\.[\w./()-]*\w)\.?")
_YEAR = re.compile(r"(?:^|, )((?:19|20)\d\d)\.?$")


@dataclass(frozen=True)
class Work:
    """One entry. Its fields are already LaTeX."""

    key: str
    fields: Mapping[str, str]

    def __str__(self) -> str:
        fields = "".join(f"  {name} = {{{text}}},\n" for name, text in self.fields.items() if text)
        return f"@misc{{{self.key},\n{fields}}}\n"


@dataclass(frozen=True)
class Known:
    """What the installed plugins say of themselves: citations by name, and who is on PhysioNet."""

    datasets: Mapping[str, str]
    methods: Mapping[str, str]
    physionet: Collection[str]


@dataclass(frozen=True)
class References:
    """The works for each database, method and tool, by name, and the version of each library."""

    datasets: Mapping[str, Sequence[Work]]
    methods: Mapping[str, Sequence[Work]]
    tools: Mapping[str, Sequence[Work]]
    versions: Mapping[str, str]

    @classmethod
    def of(cls, results: SuiteResults, known: Known) -> "References":
        """Those of the runs, and of the published methods in the table."""
        designs = [row.design for row in results.rows if row.design]
        stated = {name: text for design in designs for name, text in design.citations.items()}
        names = dict.fromkeys(name for design in designs for name in databases(design.dataset))
        datasets = {n: stated.get(n) or known.datasets.get(n, "") for n in names}
        methods = {row.plugin: _works(row.citation) for row in results.rows}
        for line in results.methods.values():
            cited = _works(known.methods.get(line["plugin"], "")) if line["published"] else []
            methods[line["plugin"]] = methods.get(line["plugin"]) or cited or _credited(line)
        physionet = any(name in known.physionet for name in names)
        versions = _versions(results, physionet)
        version = next(iter(results.runs.values())).record.bench_version
        own = {"author": "{The scd-bench contributors}", "title": f"{{{_TITLE}}}"}
        tools = {
            "scd-bench": [Work("scd-bench", own | {"note": f"Version {latex_text(version)}"})],
            **({"PhysioNet": _works(_TOOLS["PhysioNet"])} if physionet else {}),
            **{n: _works(_TOOLS.get(n, f"{n}, version {v}")) for n, v in versions.items()},
        }
        return cls(
            {name: _works(text) for name, text in datasets.items()}, methods, tools, versions
        )

    def bibtex(self) -> str:
        """Every work once."""
        kinds = (self.datasets, self.methods, self.tools)
        works = {work.key: work for kind in kinds for own in kind.values() for work in own}
        return "\n".join(map(str, works.values()))


def databases(cohort: str) -> list[str]:
    """The names in a cohort's name, without their parameters."""
    return [part.partition(":")[0] for part in cohort.split("+")]


def _versions(results: SuiteResults, physionet: bool) -> dict[str, str]:
    """The libraries that the harness needed for these rows, and those that their code imports."""
    rows = results.rows
    needed = {
        **dict.fromkeys(("numpy", "scipy", "scikit-learn"), True),
        "wfdb": physionet,
        "sleepecg": any(row.design and row.design.beats == "detected" for row in rows),
        "optuna": any(row.trials for row in rows),
        "torch": any("device" in row.params for row in rows),
    }
    # Without a method's code, any library that the run recorded may have been used.
    unknown = any(row.source is None for row in rows)
    installed = next(iter(results.runs.values())).record.libraries
    found = {name: version for name, version in installed.items() if unknown or needed.get(name)}
    for row in rows:
        found |= row.source.libraries if row.source else {}
    return dict(sorted(found.items(), key=lambda item: item[0].lower()))


def _credited(line: Mapping[str, str]) -> list[Work]:
    """What a published method's authors gave to `publish`."""
    authors, paper = line["authors"], line["paper"]
    if _WORK.fullmatch(paper) or not (authors or paper):
        return _works(paper)
    fields = {"author": _kept(authors), "title": _kept(line["plugin"]), "note": latex_text(paper)}
    key = _key(line["plugin"], authors + paper)
    return [Work(key, fields | {"key": key})]


def _works(citation: str) -> list[Work]:
    """A plugin's citation. Only one in the Vancouver style is split into fields."""
    texts = _NEXT_WORK.split(" ".join(citation.split())) if citation.strip() else []
    return [_work(text) for text in texts]


def _work(text: str) -> Work:
    if (found := _WORK.fullmatch(text)) is None:
        key = _key(" ".join(text.removeprefix("The ").split()[:3]), text)
        return Work(key, {"key": key, "note": latex_text(text)})
    names, title, rest = found.groups()
    doi = _DOI.search(rest)
    place = _DOI.sub("", rest).strip()
    year = _YEAR.search(place)
    fields = {
        "author": " and ".join(_authors(names)),
        "title": _kept(title),
        "howpublished": latex_text(_YEAR.sub("", place).rstrip(".")),
        "year": year[1] if year else "",
        "note": latex_text(f"doi:{doi[1]}") if doi else "",
    }
    return Work(_key(f"{names.split()[0]} {fields['year']}", text), fields)


def _authors(names: str) -> Iterator[str]:
    listed, others, _ = names.removesuffix(". ").partition(" et al")
    for name in filter(None, listed.removesuffix(",").split(", ")):
        family, _, initials = name.rpartition(" ")
        family = _kept(family) if " " in family else latex_text(family)
        yield f"{family}, " + " ".join(f"{latex_text(letter)}." for letter in initials)
    if others:
        yield "others"


def _kept(text: str) -> str:
    """Text in which BibTeX changes no capital and finds no `and`."""
    # A group that starts with a command would be taken for one accented letter.
    return re.sub(r"^\{(?=\\)", "{{}", f"{{{latex_text(text)}}}") if text else ""


def _key(start: str, text: str) -> str:
    """The same in every export, and different for different works."""
    return f"{slug(start) or 'work'}-{digest(text)[:4]}"
