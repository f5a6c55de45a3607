"""The passes that take a ModelSpec from how it was written to how it is computed.

A check notes mistakes. A rewrite returns a changed spec. Both go on after a mistake, so that the
user sees all of them at once.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import TypeVar

from hpvsens import limits
from hpvsens.errors import InputError, Mistakes, suggest
from hpvsens.expressions import ZERO, Expression, Program, name
from hpvsens.expressions.structure import instants, is_condition
from hpvsens.expressions.tree import dependency_layers, substituted
from hpvsens.models.spec import UNREADABLE, Line, ModelSpec, OutputLine, Trigger, by_name, names_of
from hpvsens.parameters.parameter_set import checked_name
from hpvsens.reproduction.effective import EFFECTIVE
from hpvsens.reproduction.next_generation import NEXT_GENERATION

AnyLine = TypeVar("AnyLine", bound=Line)


def resolve(spec: ModelSpec, mistakes: Mistakes) -> ModelSpec:
    """The same model, with every expression in terms of parameters, states and time alone.

    Every state gets an initial value and is an output. Raises an InputError with all the
    mistakes, those already in `mistakes` among them.
    """
    for check in CHECKS:
        check(spec, mistakes)
    for rewrite in REWRITES:
        spec = rewrite(spec, mistakes)
    check_events(spec, mistakes)
    check_period(spec, mistakes)
    mistakes.raise_any()
    return spec


def check_size(spec: ModelSpec, mistakes: Mistakes) -> None:
    if len(spec.equations) > limits.STATES:
        cause = f"there are {len(spec.equations):,} states; the limit is {limits.STATES:,}"
        raise InputError(cause, "Write the model as a Python function.", place=spec.place)
    if not (spec.equations or spec.outputs):
        mend = "Add [equations], or [outputs] for a model that is only a formula."
        mistakes.add(spec.place, "the model has nothing to compute", mend)
    if not spec.parameters and not mistakes:
        mend = 'Add [parameters], or table = "file.csv".'
        mistakes.add(spec.place, "the model has no parameters", mend)


def check_declarations(spec: ModelSpec, mistakes: Mistakes) -> None:
    """Each name is a legal one, and stands for one thing."""
    owners = dict.fromkeys(spec.parameters, "parameters") | {NEXT_GENERATION: "new_infections"}
    for section in ("equations", "series", "definitions", "outputs"):
        for line in spec.sections()[section]:
            with mistakes.at(line.place):
                owner = owners.setdefault(checked_name(line.name), section)
                is_label = section == "outputs" and owner in ("equations", "series", "definitions")
                if owner != section and not (is_label and _only_describes(line)):
                    cause = f"'{line.name}' is already a name in [{owner}]"
                    raise InputError(cause, "Rename one of the two.")


def check_lines(spec: ModelSpec, mistakes: Mistakes) -> None:
    """Each line is about a state where it has to be, and no section has two of one name."""
    states = spec.states
    subjects = dict.fromkeys(("initial", "infected", "counters", "new_infections"), states)
    subjects["disease_free"] = states + names_of(spec.definitions)
    triggers = [line for event in spec.events for line in event.triggers]
    for section, lines in spec.sections().items():
        seen = set()
        for line in lines:
            if section in subjects and line.name not in subjects[section]:
                mend = suggest(line.name, subjects[section])
                mistakes.add(line.place, f"'{line.name}' is not a state", mend)
            elif line.name in seen and line not in triggers:
                mistakes.add(line.place, f"'{line.name}' is given twice", "Keep one of them.")
            seen.add(line.name)
    for line in (line for event in spec.events for line in event.changes):
        if line.name in spec.parameters:
            mistakes.add(
                line.place,
                f"'{line.name}' is a parameter, which no event can change",
                f'Make it a state instead: {line.name} = "0" in [equations], with its first value '
                "in [initial].",
            )
        elif line.name not in states:
            mistakes.add(line.place, f"'{line.name}' is not a state", suggest(line.name, states))


def check_infected(spec: ModelSpec, mistakes: Mistakes) -> None:
    infected, states = set(names_of(spec.infected)), set(spec.states)
    for line in spec.new_infections:
        if line.name in states and line.name not in infected:
            example = f'infected = ["{line.name}", ...]'
            mend = f"List every infected state at the top of the file: {example}."
            mistakes.add(line.place, f"'{line.name}' is not listed as infected", mend)
    for line in spec.disease_free:
        if line.name in infected and line.expression not in (ZERO, UNREADABLE):
            cause = "an infected state is 0 when there is no disease"
            mistakes.add(line.place, cause, "Remove this line.")


def check_references(spec: ModelSpec, mistakes: Mistakes) -> None:
    """Each name in use is defined. After other mistakes, a name may only seem not to be."""
    if mistakes:
        return
    known = [*spec.parameters, "t"]
    for line in spec.R0_at:
        if line.name not in known:
            mistakes.add(line.place, f"'{line.name}' is not a parameter", suggest(line.name, known))
    outputs = [line for line in spec.outputs if not _only_describes(line)]
    known += names_of(
        [*spec.equations, *spec.series, *spec.definitions, *outputs, *_R0_outputs(spec)]
    )
    defined = frozenset(known)
    for lines in spec.sections().values():
        for line in lines:
            for word in sorted(line.expression.names - defined):
                mistakes.add(line.place, f"'{word}' is not defined", suggest(word, known))


def check_closed_form(spec: ModelSpec, mistakes: Mistakes) -> None:
    if "R0" in names_of(spec.outputs) and set(names_of(spec.R0_at)) - {"t"}:
        for line in spec.outputs:
            if "R0" in line.expression.names:
                cause = "[R0_at] does not reach an output that uses the closed form R0"
                mend = f"Use {NEXT_GENERATION} here, or ask for the expression in the experiment."
                mistakes.add(line.place, cause, mend)


def add_outputs(spec: ModelSpec, mistakes: Mistakes) -> ModelSpec:
    """R0 and R_eff, if the next-generation matrix can give them; each state, series and definition.

    A definition called R0 is left out: an output of that name counts as the reproduction number.
    """
    described = set(names_of(spec.outputs))
    others = [*spec.states, *names_of(spec.series)]
    others += [key for key in names_of(spec.definitions) if key != "R0"]
    lines = (OutputLine(key, name(key)) for key in others if key not in described)
    return replace(spec, outputs=(*spec.outputs, *_R0_outputs(spec), *lines))


def inline_definitions(spec: ModelSpec, mistakes: Mistakes) -> ModelSpec:
    """Each use of a definition or of an output is replaced by what that stands for."""
    lines = [*(line for line in spec.outputs if not _only_describes(line)), *spec.definitions]
    meanings = _solved(lines, {}, mistakes)
    # In [disease_free], a total that is given there stands for its size, not for its states.
    totals = names_of(spec.disease_free)
    others = {key: value for key, value in meanings.items() if key not in totals}
    for line in spec.disease_free:
        for used in sorted(line.expression.names & others.keys()):
            if line.name in others[used].names:
                cause = f"{used} is made of the states, {line.name} among them"
                mend = f'Give its size in place of this line, such as {used} = "1000".'
                mistakes.add(line.place, cause, mend)
                others[used] = ZERO  # or it would be reported again, as a cycle
    spec = replace(
        spec,
        definitions=_with_names(spec.definitions, meanings),
        equations=_with_names(spec.equations, meanings),
        initial=_with_names(spec.initial, meanings),
        outputs=_with_names(spec.outputs, meanings),
        new_infections=_with_names(spec.new_infections, meanings),
        disease_free=_with_names(spec.disease_free, others),
        period=_with_names(spec.period, meanings),
        events=tuple(
            replace(
                one,
                triggers=_with_names(one.triggers, meanings),
                changes=_with_names(one.changes, meanings),
            )
            for one in spec.events
        ),
    )
    events = [line for event in spec.events for line in (*event.triggers, *event.changes)]
    for line in (*spec.equations, *spec.initial, *spec.new_infections, *spec.disease_free, *events):
        if numbers := line.expression.names & {NEXT_GENERATION, EFFECTIVE}:
            which = "R_eff" if EFFECTIVE in numbers else "R0"
            cause = f"{which} comes from the equations, so they cannot use it"
            mend = "Write its formula out as a definition with another name."
            mistakes.add(line.place, cause, mend)
    return spec


def resolve_initial(spec: ModelSpec, mistakes: Mistakes) -> ModelSpec:
    """`S = "N - I"` takes the initial value of I. A state with no line starts at 0."""
    empty = dict.fromkeys(["t", *spec.states], ZERO)
    values = empty | _solved(spec.initial, empty, mistakes)
    return replace(spec, initial=tuple(Line(state, values[state]) for state in spec.states))


def resolve_disease_free(spec: ModelSpec, mistakes: Mistakes) -> ModelSpec:
    """A size may use the other sizes of its section. A state with no line counts as 0 there."""
    infected, definitions = names_of(spec.infected), by_name(spec.definitions)
    uninfected = set(spec.states) - set(infected)
    lines = [line for line in spec.disease_free if line.name not in infected]
    for line in lines:
        if line.name in definitions and uninfected.isdisjoint(definitions[line.name].names):
            cause = f"'{line.name}' is neither a state nor a total of uninfected states"
            mistakes.add(line.place, cause, "Remove this line.")
    sizes = _solved(lines, dict.fromkeys(spec.states, ZERO), mistakes)
    return replace(spec, disease_free=tuple(Line(key, sizes[key]) for key in names_of(lines)))


def check_events(spec: ModelSpec, mistakes: Mistakes) -> None:
    """Each event has times or a condition that can be followed. Definitions must be inlined."""
    clock = {"t", *names_of(spec.series)}
    moving = clock | {line.name for line in spec.equations if line.expression is not ZERO}
    for event in spec.events:
        given = set(names_of(event.triggers))
        if (Trigger.AT in given) == (Trigger.WHEN in given):
            mend = 'Give it either at = 10, or when = "I > 200".'
            mistakes.add(event.place, "an event needs a time or a condition, and not both", mend)
        elif Trigger.WHEN in given and len(given) > 1:
            mend = 'Put the time into the condition, as in "I > 200 and t < 50".'
            mistakes.add(event.place, "`every` and `until` go only with `at`", mend)
        elif Trigger.UNTIL in given and Trigger.EVERY not in given:
            mistakes.add(
                event.place, "`until` ends a repetition, and there is none", "Add `every`."
            )
        for line in (line for line in event.triggers if line.expression is not UNREADABLE):
            value = line.expression
            if line.name != Trigger.WHEN and (used := value.names & {*clock, *spec.states}):
                mend = "Use numbers and parameters. For a time that depends on the run, use `when`."
                mistakes.add(line.place, f"the time of an event cannot use {min(used)}", mend)
            elif line.name == Trigger.EVERY and not value.names and not Program([value])({})[0] > 0:
                mistakes.add(line.place, "it is not above 0", "Give the time between two events.")
            elif line.name == Trigger.WHEN and not is_condition(value):
                mistakes.add(line.place, "this is not a condition", 'Write one such as "I > 200".')
            elif line.name == Trigger.WHEN and instants(value, moving):
                mend = "Use >= or <=, or give a time with `at`."
                mistakes.add(line.place, "== is true only for an instant here", mend)


def check_period(spec: ModelSpec, mistakes: Mistakes) -> None:
    """Definitions must be inlined."""
    for line in (line for line in spec.period if line.expression is not UNREADABLE):
        value = line.expression
        if used := value.names.difference(spec.parameters):
            cause = f"the period cannot use {min(used).removeprefix('#')}"
            mistakes.add(line.place, cause, "Use numbers and parameters.")
        elif not value.names and not Program([value])({})[0] > 0:
            mistakes.add(line.place, "it is not above 0", "Give the length of one cycle.")


CHECKS = (
    check_size,
    check_declarations,
    check_lines,
    check_infected,
    check_references,
    check_closed_form,
)
REWRITES = (add_outputs, inline_definitions, resolve_initial, resolve_disease_free)


def _only_describes(line: Line) -> bool:
    """Whether an output is a state or a definition under its own name, as in `I = "I"`."""
    return line.expression in (name(line.name), UNREADABLE)


def _R0_outputs(spec: ModelSpec) -> list[OutputLine]:
    if not spec.new_infections:
        return []
    taken = [
        *spec.parameters,
        *names_of([*spec.equations, *spec.series, *spec.definitions, *spec.outputs]),
    ]
    meanings = {"R0": NEXT_GENERATION, NEXT_GENERATION: NEXT_GENERATION, "R_eff": EFFECTIVE}
    free = [key for key in meanings if key == NEXT_GENERATION or key not in taken]
    return [OutputLine(key, name(meanings[key])) for key in free]


def _with_names(
    lines: Collection[AnyLine], values: Mapping[str, Expression]
) -> tuple[AnyLine, ...]:
    expressions = substituted({str(row): line.expression for row, line in enumerate(lines)}, values)
    pairs = zip(lines, expressions.values(), strict=True)
    return tuple(replace(line, expression=expression) for line, expression in pairs)


def _solved(
    lines: Collection[Line], others: Mapping[str, Expression], mistakes: Mistakes
) -> dict[str, Expression]:
    """Each line's expression, with the other lines and `others` put in. A cycle is a mistake."""
    written = {line.name: line.expression for line in lines}
    places = {line.name: line.place for line in lines}
    values = dict(others) | written
    with mistakes.at():
        # Lines that share a long sum are rewritten together, so that it is gone through once.
        for keys in dependency_layers(written, places):
            values |= substituted({key: written[key] for key in keys}, values)
    return {key: values[key] for key in written}
