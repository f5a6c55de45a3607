"""The keys of one [[fit.observed]]."""

import contextlib
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from hpvsens.errors import InputError
from hpvsens.expressions import parse
from hpvsens.formats.tables.dates import DateOrder
from hpvsens.models.evaluation import SUMMARIES
from hpvsens.names import split_indexed
from hpvsens.schema import Section, as_list

Items = Annotated[list[Any], BeforeValidator(as_list)]
SPREAD_KEYS = ("sd", "sdlog", "size", "trials")


class ObservedKeys(Section):
    """It has either `between`, or data and a `likelihood`."""

    output: str
    """What was observed: any output, such as `"equilibrium(prevalence)"` or `"rho*I"`."""
    parameters: dict[str, Any] = Field(default={})
    """The values that held when it was observed: `{ p_1 = 0 }`."""
    between: Items = Field(default=[])
    """A range that the output must lie in: `[0.2, 0.4]`. Each end is a number, `inf`, a list or a
    column."""
    times: Items = Field(default=[])
    """When it was observed: numbers, or dates. One time serves for all the values."""
    values: Items = Field(default=[])
    """What was observed. `nan` is a gap."""
    labels: Items = Field(default=[])
    """Across strata, the label of each value; a list of labels, where there are several strata. By
    default there is one value for each label, in order."""
    file: Annotated[str | None, BeforeValidator(lambda path: path and str(path))] = None
    """A table to read the data from instead, with a row for each value."""
    sheet: str | None = None
    """The sheet to read, if the file is a workbook with several."""
    time: str = "time"
    """The file's column of times or dates."""
    value: str = "value"
    """The file's column of values. An empty cell or `NA` is a gap."""
    columns: dict[str, str] = Field(default={})
    """The file's column of labels for a stratum, unless it has that stratum's name: `{ age =
    "band" }`."""
    likelihood: (
        Literal["normal", "lognormal", "poisson", "negative_binomial", "binomial"] | None
    ) = None
    """How the values scatter about the output: `"normal"`, `"lognormal"`, `"poisson"`,
    `"negative_binomial"` or `"binomial"`."""
    sd: Any = None
    """For `"normal"`, the standard deviation: a number, a list, a column, or an expression of
    parameters."""
    sdlog: Any = None
    """For `"lognormal"`, the standard deviation of the natural logarithm, in the same ways."""
    size: Any = None
    """For `"negative_binomial"`, the k in variance = mean + mean²/k, given in the same ways."""
    trials: Any = None
    """For `"binomial"`, the number tested, given in the same ways."""
    interval: bool = False
    """Set this if each value counts what was new since the row before. The output must then be a
    running total, such as `"integral(incidence)"`."""
    since: Any = None
    """With `interval`, the time or date at which the first interval begins. By default, time 0."""
    start: Any = None
    """The date of the model's time 0, if the times are dates."""
    date_order: DateOrder | None = None
    """`"dmy"` or `"mdy"`, for dates such as 03/04/2020. It is needed only if no day is above 12."""
    time_unit: Literal["hours", "days", "weeks", "months", "years"] | None = None
    """The unit into which dates are turned, for a model that does not name its own."""

    def names(self) -> set[str]:
        """The names in its expressions, of which some may be parameters that the model lacks."""
        found: set[str] = set()
        for text in (self.output, *(getattr(self, key) for key in SPREAD_KEYS)):
            with contextlib.suppress(InputError):  # reported when it is read
                if isinstance(text, str):
                    found |= parse(text, summaries=SUMMARIES, indexed=True).names
        return {split_indexed(name)[0] for name in found}
