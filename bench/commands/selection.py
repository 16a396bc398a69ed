"""From the options to the rows that a run will have."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import Any

from bench.commands.options import MethodChoice, Options
from bench.core.console import warn
from bench.core.plugins.base import declared_params
from bench.core.plugins.code import code_in, fingerprint, forget_fingerprints, params_digest
from bench.core.plugins.params import build, expand_spec, format_spec, is_default, spec_parts
from bench.core.plugins.registry import Registry
from bench.design.paper import Claim, Variant
from bench.design.plan import Design, Skipped
from bench.engine.clinical import CLINICAL, Clinical, clinical_columns
from bench.engine.jobs import Failure
from bench.engine.protocol import Protocol, Setting
from bench.engine.rows import Evaluation
from bench.errors import BrokenPlugin, UserError
from bench.learning.ensemble import Ensemble, set_members
from bench.learning.files import note_files
from bench.learning.method import HARNESS_PARAMS, Method


@dataclass(frozen=True)
class Selection:
    """The methods by label, and a failed row for each broken plugin.

    Attributes:
        ablation_of: For the label of each later value of a list, that of the first value.
    """

    methods: Mapping[str, Method]
    broken: Sequence[Evaluation] = ()
    ablation_of: Mapping[str, str] = field(default_factory=dict)


def select_methods(options: Options) -> Selection:
    """The methods that `--method` names."""
    forget_fingerprints()
    registry = Registry("method", Method, options.plugins)
    methods: dict[str, Method] = {}
    broken: dict[str, str] = {}
    choices: list[MethodChoice] = []
    for choice in options.method:
        choices += registry.classes.values() if choice == "all" else [choice]
    if "all" in options.method:
        broken |= registry.broken
    ablation_of: dict[str, str] = {}
    for choice in choices:
        values = expand_spec(str(choice)) if isinstance(choice, str | Path) else [choice]
        try:
            built = [method for value in values for method in _build(value, registry)]
            chosen = [_readied(method, options.budget, registry) for method in built]
        except BrokenPlugin as error:
            name = getattr(choice, "name", None) or Path(spec_parts(str(choice))[0]).name
            broken[name] = str(error)
            continue
        first: dict[str, str] = {}
        for method in chosen:
            methods.setdefault(label := _label(method, methods), method)
            if first.setdefault(method.name, label) != label:
                ablation_of.setdefault(label, first[method.name])
    if not methods:
        raise UserError(" ".join(broken.values()) or "Name at least one method.")
    failed = [
        Evaluation(label=label, method=Method(), failure=Failure("failed", reason))
        for label, reason in broken.items()
    ]
    return Selection(methods, failed, ablation_of)


def plan_rows(
    methods: Mapping[str, Method], protocol: Protocol, setting: Setting, options: Options
) -> list[Evaluation]:
    """A row for each method and design, and for each variant under the first design."""
    if options.clinical and not isinstance(methods.get(CLINICAL, Clinical()), Clinical):
        raise UserError("--clinical adds a row named clinical, as a plugin is. Rename the plugin.")
    if all(isinstance(method, Clinical) for method in methods.values()):
        setting = replace(setting, beats=None, _reads_signal=False)
    methods = {**methods, CLINICAL: Clinical()} if options.clinical else methods
    rows: dict[tuple[str, str], Evaluation] = {}
    shared: list[Design] = []
    for label, method in methods.items():
        designs = protocol.designs(method, setting)
        if designs is None:
            designs = shared = shared or [options.treated(protocol.design(setting))]
        designs = [d if isinstance(d, Skipped) else options.treated(d) for d in designs]
        if isinstance(method, Clinical):
            _require_columns(designs, protocol)
        own = [_row(label, method, design) for design in designs]
        if options.variants and method.paper is not None and own[0].design is not None:
            own += _variants(own[0], method.paper.variants)
        for row in own:
            # A variant that is just the defaults lends its name to the row that is there.
            first = rows.setdefault((row.label, row.design_name), row)
            rows[row.label, row.design_name] = replace(first, variant=first.variant or row.variant)
    return list(rows.values())


def _require_columns(designs: Sequence[Design | Skipped], protocol: Protocol) -> None:
    if isinstance(design := designs[0], Skipped) or design.follow_up_days is None:
        raise UserError(
            f"The row clinical and --clinical need --protocol follow-up, not {protocol.name}."
        )
    if not clinical_columns(design):
        raise UserError(
            "The row clinical needs --clinical, as in --clinical age,lvef. `python -m bench list "
            f"--dataset {design.cohort.name}` shows the columns."
        )


def _label(method: Method, others: Mapping[str, Method]) -> str:
    """A method's name and parameters, with a number if other parameters are written the same."""
    spec = label = format_spec(method)
    for number in count(2):
        other = others.get(label, method)
        if type(other) is not type(method):
            raise UserError(f"Two methods are named '{method.name}'. Rename one.")
        if params_digest(other.get_params()) == params_digest(method.get_params()):
            break
        label = f"{spec} ({number})"
    return label


def _readied(method: Method, budget: str, registry: Registry[Method]) -> Method:
    """A method with the run's budget. An ensemble's members are found as `--method` finds them."""
    if budget != "quick" and "budget" in method.get_params():
        method = method.clone(budget=budget)
    if isinstance(method, Ensemble):
        members = [one for member in method.members for one in _build(member, registry)]
        if any(isinstance(member, Clinical) for member in members):
            raise UserError(f"clinical cannot be a member of {method.name}. Use --clinical.")
        set_members(method, [_readied(member, budget, registry) for member in members])
    note_files(method)
    _warn_if_outdated(method)
    return method


def _warn_if_outdated(method: Method) -> None:
    files = (fingerprint(code).outdated for code in (type(method), *code_in(method.get_params())))
    if file := next(filter(None, files), None):
        warn(
            f"{file.name} has changed since {method.name} was imported. The run uses the code in "
            "memory, in this process alone, and reuses no earlier results. Reload the changed "
            "module and then each module that imports it, or restart Python."
        )


def _build(choice: MethodChoice, registry: Registry[Method]) -> list[Method]:
    if choice == CLINICAL and CLINICAL not in registry.classes:
        return [Clinical()]
    if isinstance(choice, str | Path):
        return registry.create_all(str(choice))
    cls = choice if isinstance(choice, type) else type(choice)
    if not (issubclass(cls, Method) and cls.name):
        raise UserError(
            f"{cls.__name__} must be a subclass of bench.Method that sets `name`. bench.as_method "
            "makes one of an estimator and a feature function."
        )
    if isinstance(choice, type):
        return [build(choice, {})]
    copy = choice.clone()
    if lost := [name for name in vars(choice) if hasattr(cls, name) and name not in vars(copy)]:
        raise UserError(
            f"{cls.name}: each fold gets a new instance, which would lose {lost[0]}. Set it in a "
            "subclass, or make it a parameter."
        )
    return [copy]


def _row(label: str, method: Method, design: Design | Skipped) -> Evaluation:
    row = Evaluation(label=label, method=method, design_name=design.name)
    if isinstance(design, Skipped):
        return replace(row, failure=Failure("not applicable", design.reason))
    claims = _claims_for(method, design.claims)
    if design.params:
        method = _changed(method, design.params, f"{label}'s design '{design.name}'")
    return replace(row, method=method, design=design, claims=claims)


def _changed(method: Method, params: Mapping[str, Any], origin: str) -> Method:
    if unknown := set(params) - set(declared_params(type(method))):
        raise UserError(f"{origin} sets unknown {unknown}.")
    return method.clone(**params)


def _claims_for(method: Method, claims: Sequence[Claim]) -> list[Claim]:
    """A paper's figures hold for its own parameters, and not for those that a user changed."""
    changed = not all(is_default(method, n) for n in method.get_params() if n not in HARNESS_PARAMS)
    return [replace(claim, value=None) if changed else claim for claim in claims]


def _variants(base: Evaluation, variants: Sequence[Variant]) -> Iterator[Evaluation]:
    for variant in variants:
        method = _changed(base.method, variant.params, f"{base.label}'s variant '{variant.name}'")
        claims = _variant_claims(base, variant)
        yield replace(
            base, label=format_spec(method), method=method, variant=variant.name, claims=claims
        )


def _variant_claims(base: Evaluation, variant: Variant) -> list[Claim]:
    """The headline with the variant's figure and, if it has no data here, the first that has."""
    design = base.design
    assert design is not None
    tags = {decision.tag for split in design.splits for decision in split.test}
    claimed = variant.claimed if list(base.claims) == list(design.claims) else None
    claims = [replace(claim, value=claimed) for claim in design.claims[:1]]
    measured = [claim for claim in design.claims if tags >= set(claim.tags)]
    if measured and measured[0] is not design.claims[0]:
        claims.append(replace(measured[0], value=None))
    return claims
