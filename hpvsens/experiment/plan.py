"""Reads an experiment and checks all of it, before any work is done."""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from hpvsens import limits
from hpvsens.analyses import Kind, Options
from hpvsens.analyses.options import SharedOptions
from hpvsens.analyses.registry import sections
from hpvsens.errors import InputError, Mistakes, suggest
from hpvsens.execution.memory import check_memory
from hpvsens.experiment.spread import with_spread
from hpvsens.expressions import parse
from hpvsens.findings import Finding, listed
from hpvsens.formats.parameter_sources import ParameterSources
from hpvsens.formats.text_files import TomlFile
from hpvsens.loading import BUILT_IN, is_function, load_model
from hpvsens.models.base import Model
from hpvsens.models.comparator import COMPARATOR
from hpvsens.models.core import replaced
from hpvsens.models.equation_model import EquationModel
from hpvsens.models.evaluation import SUMMARIES
from hpvsens.models.protocols import Checks, offered, unused_findings
from hpvsens.models.request import Request, checked_times
from hpvsens.models.spec import names_of
from hpvsens.names import bracketed_if_timed, split_indexed
from hpvsens.parameters.parameter_set import ParameterSet
from hpvsens.parameters.written_names import renamed_findings
from hpvsens.paths import safe_name
from hpvsens.schema import Place, as_list, under, validated

_Layer: TypeAlias = tuple[SharedOptions, Place]
_MODEL_KEYS = ("table", "sheet", "parameters", "hold", "burn_in", "comparator", "solver")
"""These change one model. A section's are applied after the top's, and do not replace them."""


@dataclass
class PlannedAnalysis:
    """One checked section of an experiment."""

    kind: str
    options: Options
    model: Model
    request: Request
    runs: int
    findings: list[Finding]
    fitted: list[str] = field(default_factory=list)
    """The parameters that it draws from a fit, once that has run."""


@dataclass
class Plan:
    title: str
    seed: int
    analyses: list[PlannedAnalysis]


def is_experiment(file: TomlFile) -> bool:
    """Whether it names a model or an analysis, as no model file does."""
    return not file.data.keys().isdisjoint({"model", *sections()})


def make_plan(file: TomlFile, *, samples: int | None = None, seed: int | None = None) -> Plan:
    """Raises an InputError with every mistake. `samples` and `seed` override the file's."""
    return _Planner(file, samples, seed).plan()


class _Planner:
    def __init__(self, file: TomlFile, samples: int | None, seed: int | None) -> None:
        self.file, self.mistakes = file, Mistakes()
        self.samples, self.seed = (None if one is None else int(one) for one in (samples, seed))
        self.names: set[str] = set()
        self.fits: dict[str, tuple[Options | None, Place]] = {}
        self.kinds = sections()
        self.example = f"such as [{next(iter(self.kinds))}]"
        if "equations" in file.data or isinstance(file.data.get("outputs"), Mapping):
            mend = f'Run an experiment file that names it: model = "{file.path.name}".'
            raise InputError("this is a model, not an experiment", mend, place=file.place())
        if samples is not None and not 2 <= samples <= limits.SAMPLES:
            cause = f"{samples:,} cannot be drawn"
            raise InputError(cause, f"Give 2 to {limits.SAMPLES:,}.", place="--samples")
        if seed is not None and seed < 0:
            raise InputError("it is negative", "Give 0 or more.", place="--seed")
        known = [*self.kinds, *SharedOptions.model_fields]
        for key in [key for key in file.data if key not in known]:
            mend = suggest(key, known)
            if any(key in kind.options.model_fields for kind in self.kinds.values()):
                mend = f"Move it into the section of an analysis, {self.example}."
            self.mistakes.add(file.place(key), f"'{key}' is not a key here", mend)
        top = {key: value for key, value in file.data.items() if key in SharedOptions.model_fields}
        self.top = validated(SharedOptions, top, file.place, self.mistakes) or SharedOptions()
        self.names_in_outputs = _names_in_outputs(file.data)

    def plan(self) -> Plan:
        found = list(self._sections())
        for kind, data, place in found:
            if options := validated(kind.options, data, place, Mistakes()):
                self.names_in_outputs |= options.further_parameters()
            if kind.options.gives_posterior:
                self.fits[str(data.get("name", "")).strip() or kind.name] = options, place
        analyses = [self._analysis(*section) for section in found]
        if not found:
            # Still check what the top of the file says.
            self._analysis(Kind("top"), {}, self.file.place)
            mend = f"Add a section, {self.example}. The kinds are {listed(self.kinds)}."
            if not self.mistakes:
                self.mistakes.add(self.file.place(), "the experiment has no analysis", mend)
        self.mistakes.raise_any()
        seed = self.top.seed if self.seed is None else self.seed
        title = self.top.title or self.file.path.stem or "Sensitivity analysis"
        planned = [analysis for analysis in analyses if analysis]
        _note_unused_comparators(planned)
        return Plan(title, seed, planned)

    def _sections(self) -> Iterator[tuple[Kind, Mapping[str, Any], Place]]:
        for kind in [key for key in self.file.data if key in self.kinds]:
            for index, data in enumerate(as_list(self.file.data[kind])):
                if isinstance(data, Mapping):
                    yield self.kinds[kind], data, under(self.file.place, kind, index)
                else:
                    mend = f"Write [{kind}] on a line of its own, with its options below."
                    self.mistakes.add(self.file.place(kind), "this is not a section", mend)

    def _analysis(
        self, kind: Kind, data: Mapping[str, Any], own_place: Place
    ) -> PlannedAnalysis | None:
        def place(*keys: str | int) -> str:
            inherited = keys and keys[0] not in data and keys[0] in self.file.data
            return self.file.place(*keys) if inherited else own_place(*keys)

        options = validated(kind.options, data, own_place, self.mistakes)
        # Without its own options an analysis can still have its model and outputs checked.
        keys = {key: value for key, value in data.items() if key in SharedOptions.model_fields}
        shared = options or validated(SharedOptions, keys, own_place, Mistakes()) or SharedOptions()
        layers: list[_Layer] = [(shared, own_place)]
        if options and options.given:
            if not (fit := self._fit_given_to(options, own_place)):
                return None
            layers.insert(0, fit)
        if applies := shared.model is None or self.top.model in (None, shared.model):
            layers.insert(0, (self.top, self.file.place))
        for key in self.top.model_fields_set - shared.model_fields_set - {"title", *_MODEL_KEYS}:
            setattr(shared, key, getattr(self.top, key))
        shared.seed = shared.seed if self.seed is None else self.seed
        if shared.outputs:
            shared.outputs = [bracketed_if_timed(text) for text in shared.outputs]
        if options:
            self._name(options, kind.name, own_place)
            options.find_files_in(self.file.path.parent)
        model = self._model(shared, layers, place)
        if model is None or options is None:
            return None
        findings = self._model_findings(model, applies=applies)
        if options.spread:
            parameters, found = with_spread(model, options.spread, options.hold)
            model, findings = replaced(model, parameters=parameters), findings + found
        if self.samples is not None:
            findings += options.resize(self.samples)
        runs = options.check(model, place, self.mistakes)
        with self.mistakes.at(place("times")):
            # If the times are wrong, the other checks go on with this one.
            times, options.times = options.times, [1.0]
            options.times = checked_times(times).tolist()
        with self.mistakes.at(place("outputs")):
            request = options.request(model)
            with self.mistakes.at(place("model")):
                offered(model, Checks).check(request.model_outputs)
            with self.mistakes.at(place("samples")):
                check_memory(runs, len(model.parameters) + len(request.column_names))
            return PlannedAnalysis(kind.name, options, model, request, runs, findings)
        return None

    def _fit_given_to(self, options: Options, place: Place) -> _Layer | None:
        """An analysis starts from its fit's model and parameters, as that does from the top's."""
        if options.gives_posterior:
            mend = "Put all the observations in one fit."
            self.mistakes.add(place("given"), "a fit cannot be given another", mend)
            return None
        if options.given not in self.fits:
            mend = suggest(options.given, self.fits) if self.fits else "Add a section [fit]."
            self.mistakes.add(place("given"), f"there is no fit named '{options.given}'", mend)
            return None
        fit, fit_place = self.fits[options.given]
        if fit is None:
            return None
        if options.model not in (None, self.top.model if fit.model is None else fit.model):
            self.mistakes.add(place("model"), "it is not the model that was fitted", "Remove it.")
            return None
        for key in (
            fit.model_fields_set & {"model", "vectorised", "spread"} - options.model_fields_set
        ):
            setattr(options, key, getattr(fit, key))
        return fit, fit_place

    def _name(self, options: Options, kind: str, place: Place) -> None:
        options.name = options.name.strip() or kind
        folder = safe_name(options.name).casefold()
        if folder in {*self.names, "report.html", "manifest.json"}:
            cause = f"the folder name '{safe_name(options.name)}' is taken"
            self.mistakes.add(place("name"), cause, 'Give each analysis its own name = "...".')
        self.names.add(folder)

    def _model(self, shared: SharedOptions, layers: list[_Layer], place: Place) -> Model | None:
        if shared.model is None:
            mend = f'Add model = "your_model.toml", or one of {", ".join(BUILT_IN)}.'
            self.mistakes.add(self.file.place(), "no model is named", mend)
            return None
        folder, open_ended = self.file.path.parent, is_function(shared.model)
        model, parameters, own = None, ParameterSet(), Mistakes()
        sources = [ParameterSources(folder, *layer) for layer in layers]
        if open_ended:
            for source in sources:
                parameters = source.apply(parameters, own, allow_new=True)
        if not own:
            with own.at(place("model")):
                model = load_model(
                    shared.model, parameters, vectorised=shared.vectorised, folder=folder
                )
        self.mistakes.found += own.found
        if model is None:
            return None
        parameters = model.parameters
        new = self.names_in_outputs - _other_names(model)
        for source in [] if open_ended else sources:
            parameters = source.apply(parameters, self.mistakes, allow_new=False, new_names=new)
        return self._adjusted(replaced(model, parameters=parameters), shared, layers)

    def _adjusted(self, model: Model, shared: SharedOptions, layers: list[_Layer]) -> Model:
        held, comparator = [], dict[str, Any]()
        for layer, place in layers:
            for text in layer.hold:
                with self.mistakes.at(place("hold")):
                    held += model.parameters.find_all(text)
            with self.mistakes.at(place("solver")):
                model = model.with_solver(**layer.solver)
            if layer.burn_in:
                with self.mistakes.at(place("burn_in")):
                    model = model.with_burn_in(layer.burn_in.duration, layer.burn_in.parameters)
            if "comparator" in layer.model_fields_set:
                with self.mistakes.at(place("comparator")):
                    model = model.with_comparator(layer.comparator)
                comparator = layer.comparator
        shared.hold, shared.comparator = held, comparator
        return replaced(model, parameters=model.parameters.held(held))

    def _model_findings(self, model: Model, *, applies: bool) -> list[Finding]:
        findings = unused_findings(model, self.names_in_outputs)
        findings += renamed_findings(model.parameters.values())
        if not applies and (skipped := sorted(self.top.model_fields_set & set(_MODEL_KEYS))):
            seen = f"This analysis has its own model, {model.name}."
            meaning = f"So it does not use the {listed(skipped)} at the top of the file."
            remedy = "Repeat them in its section if it should."
            findings.append(Finding("own_model", seen, meaning, remedy, "note"))
        return findings


def _names_in_outputs(data: Mapping[str, Any]) -> set[str]:
    """The words in all the file's outputs, conditions and comparators, such as a discount rate."""
    names: set[str] = set()
    for section in [data, *(one for value in data.values() for one in as_list(value))]:
        if isinstance(section, Mapping):
            comparator = section.get("comparator")
            texts = [*as_list(section.get("outputs")), *as_list(section.get("filter"))]
            texts = [one.get("expression") if isinstance(one, Mapping) else one for one in texts]
            texts += comparator.values() if isinstance(comparator, Mapping) else ()
            for text in (text for text in texts if isinstance(text, str)):
                with contextlib.suppress(InputError):  # reported when the output is checked
                    names |= parse(text, summaries=SUMMARIES, indexed=True).names
    return {split_indexed(name)[0] for name in names}


def _other_names(model: Model) -> set[str]:
    """A new parameter with one of these names would seem to change the model, and would not."""
    names = [*model.outputs]
    if isinstance(model, EquationModel):
        names += names_of([*model.resolved.definitions, *model.resolved.series])
    return {split_indexed(name)[0] for name in names}


def _note_unused_comparators(analyses: list[PlannedAnalysis]) -> None:
    """A comparator at the top need serve only one of the analyses."""
    used = [one.model.comparator for one in analyses if _uses_comparator(one)]
    for analysis in analyses:
        if analysis.model.comparator and analysis.model.comparator not in used:
            seen, meaning = "No output uses the comparator.", "So none of them is a difference."
            remedy = 'Ask for one such as "comparator(x) - x", with an output in the place of x.'
            analysis.findings.append(Finding("comparator_unused", seen, meaning, remedy))


def _uses_comparator(analysis: PlannedAnalysis) -> bool:
    conditions = getattr(analysis.options, "filter", ())
    return analysis.request.uses_comparator or any(COMPARATOR in text for text in conditions)
