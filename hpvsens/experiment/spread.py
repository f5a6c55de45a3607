"""An experiment's `spread`: a range about the baseline for every parameter that has none."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from hpvsens.expressions import walk
from hpvsens.expressions.structure import compared_names
from hpvsens.findings import Finding, short_list
from hpvsens.models.base import Model
from hpvsens.models.equation_model import EquationModel
from hpvsens.models.protocols import Checks, offered
from hpvsens.parameters.distributions import Distribution
from hpvsens.parameters.parameter import Parameter
from hpvsens.parameters.parameter_set import ParameterSet

_MOST_NAMED = 12


def with_spread(
    model: Model, share: float, held: Collection[str]
) -> tuple[ParameterSet, list[Finding]]:
    """The model's parameters with their new ranges, and what the user should know of those."""
    passed_over = {*held, *offered(model, Checks).unused_parameters()}
    fixed = [
        one
        for one in model.parameters.values()
        if one.kind == "fixed" and one.name not in passed_over
    ]
    switches = _switches(model)
    zeros = [one.name for one in fixed if one.baseline == 0]
    exact = [one.name for one in fixed if one.baseline != 0 and one.name in switches]
    spread = {one.name: _spread(one, share) for one in fixed if one.name not in (*zeros, *exact)}
    parameters = ParameterSet({**model.parameters, **spread}.values(), model.parameters.strata)
    return parameters, list(_findings(spread.values(), zeros, exact))


def _spread(parameter: Parameter, share: float) -> Parameter:
    value, (least, most) = parameter.baseline, parameter.domain
    low, high = value - share * abs(value), value + share * abs(value)
    source = f"range assumed, ±{100 * share:g}%"
    if low < least or high > most:
        source += " within the domain"
    if parameter.source:
        source += f"; baseline: {parameter.source}"
    distribution = Distribution("uniform", {"min": max(low, least), "max": min(high, most)})
    return replace(parameter, distribution=distribution, source=source)


def _switches(model: Model) -> set[str]:
    """The parameters in tests such as `country == 2`, which no drawn value would ever meet."""
    if not isinstance(model, EquationModel):
        return set()
    sections = model.resolved.sections().values()
    found: set[str] = set()
    for node in walk(line.expression for lines in sections for line in lines):
        if node.op in ("==", "!="):
            found |= compared_names(node)
    return model.parameters.sources_of(found)


def _findings(
    spread: Collection[Parameter], zeros: list[str], exact: list[str]
) -> Iterator[Finding]:
    for names, reason in [
        (zeros, "A share of 0 is no range."),
        (exact, "The model tests for an exact value there, which a drawn one would never be."),
    ]:
        if names:
            seen = f"The spread leaves out {short_list(names, _MOST_NAMED)}."
            remedy = "Give a range by hand to any that should vary."
            yield Finding("spread_left_out", seen, reason, remedy, "note")
    past_one = [
        one.name
        for one in spread
        if one.distribution and one.baseline <= 1 < one.distribution.support[1]
        if one.domain == Parameter("").domain
    ]
    if past_one:
        yield Finding(
            "spread_past_one",
            f"The spread takes {short_list(past_one, _MOST_NAMED)} above 1.",
            "For a share or a probability, that makes no sense.",
            'Give each such parameter domain = "share", or list it under `hold`.',
        )
