"""The kinds of analysis. Each is a section of an experiment file, and one file here."""

from hpvsens.experiment.steps.base import Step
from hpvsens.experiment.steps.boundary import Boundary
from hpvsens.experiment.steps.elasticity import Elasticity
from hpvsens.experiment.steps.prcc import Prcc
from hpvsens.experiment.steps.profile import Profile
from hpvsens.experiment.steps.scenarios import Scenarios
from hpvsens.experiment.steps.screening import Efast, Morris
from hpvsens.experiment.steps.sobol import Sobol
from hpvsens.experiment.steps.sweep import Sweep
from hpvsens.experiment.steps.threshold import Threshold
from hpvsens.experiment.steps.timecourse import Timecourse

STEPS: dict[str, type[Step]] = {
    "prcc": Prcc,
    "sobol": Sobol,
    "morris": Morris,
    "efast": Efast,
    "elasticity": Elasticity,
    "sweep": Sweep,
    "threshold": Threshold,
    "boundary": Boundary,
    "timecourse": Timecourse,
    "scenarios": Scenarios,
    "profile": Profile,
}
