"""The options of [timecourse], and its run."""

import numpy as np
import pandas as pd
from pydantic import Field

from hpvsens import limits
from hpvsens.analyses import Model, Runner, TablesAndFindings
from hpvsens.analyses.overrides import OverrideOptions, stacked
from hpvsens.errors import InputError, suggest
from hpvsens.models.request import Request
from hpvsens.schema import Count, Number
from hpvsens.statistics.tables import labels
from hpvsens.statistics.uncertainty import bands


class TimecourseOptions(OverrideOptions):
    samples: Count = Field(default=0, ge=0, le=limits.SAMPLES)
    """With more than 0, this many sampled runs give a median and bands."""
    until: Number | None = Field(default=None, gt=0)
    """When the time course ends. By default, at the last of `times`."""
    points: Count = Field(default=201, ge=2, le=limits.TIMES)
    """The number of evenly spaced times from 0 to the end."""
    log: bool | None = None
    """Whether the output's axis is logarithmic."""
    overlay: bool | dict[str, dict[str, str]] = False
    """Draw all the outputs in one plot. Or give a panel for each group of them, with a label for
    each: `{ Women = { Infected = "I_F" }, Men = { Infected = "I_M" } }`."""
    keep_runs: bool = False
    """Store the trajectory of every sampled run, and not only the bands."""

    def request(self, model: Model) -> Request:
        self.until = self.until or max(self.times, default=0)
        if not self.until:
            raise InputError("the time course has no end", "Add until = 50, say.")
        times = np.linspace(0, self.until, self.points).tolist()
        # Outputs may be inherited from the top of the file, with R0 among them.
        asked = Request(model, self.outputs, times).outputs
        moving = [text for text, output in asked.items() if output.over_time]
        if not moving:
            choices = [name for name, output in model.outputs.items() if output.over_time]
            raise InputError("none of the outputs changes with time", suggest("", choices))
        groups = self.overlay.values() if isinstance(self.overlay, dict) else ()
        for output in (output for group in groups for output in group.values()):
            if output not in moving:
                cause = f"overlay has '{output}', which is not among the outputs over time"
                raise InputError(cause, f"Add it to `outputs`. {suggest(output, moving)}")
        if not all(groups):
            raise InputError("a panel of overlay has no outputs", "Give it one, or remove it.")
        return Request(model, moving, times)

    def run(self, runner: Runner) -> TablesAndFindings:
        computed, columns = TablesAndFindings(), runner.request.column_names
        courses, samples = [], {}
        for scenario in self.each_scenario(runner, runner.request, computed.findings):
            course = pd.DataFrame(map(labels, runner.request.columns))
            course.insert(0, "scenario", scenario.name)
            course["baseline"] = scenario.baseline[columns].to_numpy(float)
            if scenario.runs is not None:
                course = course.assign(**bands(scenario.runs[columns].to_numpy()))
                dropped = [] if self.keep_runs else columns
                samples[scenario.name] = scenario.runs.drop(columns=dropped)
            courses.append(course)
        computed.tables["timecourse"] = pd.concat(courses, ignore_index=True)
        if samples:
            computed.tables["samples"] = stacked(samples)
        return computed
