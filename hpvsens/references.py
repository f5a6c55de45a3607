"""Every work that a report or the manual cites, and text that knows what it cites.

To cite a work, add it here, name it in `cited`, and run `python docs/update_keys.py`.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby


@dataclass(frozen=True)
class Work:
    authors: str
    """Each as a surname and initials, with commas between them: "Iman RL, Conover WJ"."""
    year: int
    title: str
    source: str

    @property
    def citation(self) -> str:
        """As it is named in a sentence: "Iman and Conover 1982"."""
        names = [author.rpartition(" ")[0] for author in self.authors.split(", ")]
        who = f"{names[0]} et al." if len(names) > 2 else " and ".join(names)
        return f"{who} {self.year}"

    @property
    def reference(self) -> str:
        """As it stands in a bibliography."""
        return f"{self.authors} ({self.year}). {self.title}. {self.source}."


class Cited(str):
    """Text, with the works that it cites. An f-string drops them: join it with `cited`."""

    works: tuple[Work, ...] = ()


def cited(*parts: str | Work) -> Cited:
    """Join words and works. Works that follow one another share a pair of brackets.

    `cited("effects", MORRIS_1991, "were computed.")` is "effects (Morris 1991) were computed."
    A space goes between the parts, but not before punctuation. Empty parts are left out.
    """
    pieces: list[str] = []
    works: list[Work] = []
    for _, group in groupby(filter(None, parts), lambda part: isinstance(part, Work)):
        citations = []
        for part in group:
            if isinstance(part, Work):
                citations.append(part.citation)
                works.append(part)
            else:
                pieces.append(part)
                works += works_of(part)
        if citations:
            pieces.append(f"({'; '.join(citations)})")
    spaced = (piece if piece[0] in ".,;:" else f" {piece}" for piece in pieces)
    text = Cited("".join(spaced).lstrip())
    text.works = tuple(dict.fromkeys(works))
    return text


def works_of(text: str) -> tuple[Work, ...]:
    return text.works if isinstance(text, Cited) else ()


def bibliography(references: Iterable[str]) -> list[str]:
    """Each reference once, in alphabetical order."""
    return sorted(set(references) - {""}, key=str.casefold)


def all_works() -> list[Work]:
    return [value for value in globals().values() if isinstance(value, Work)]


BACAER_2006 = Work(
    "Bacaër N, Guernaoui S",
    2006,
    "The epidemic threshold of vector-borne diseases with seasonality",
    "Journal of Mathematical Biology 53:421-436",
)
BLOWER_1994 = Work(
    "Blower SM, Dowlatabadi H",
    1994,
    "Sensitivity and uncertainty analysis of complex models of disease transmission: an HIV "
    "model, as an example",
    "International Statistical Review 62:229-243",
)
BONETT_2012 = Work(
    "Bonett DG, Price RM",
    2012,
    "Adjusted Wald confidence interval for a difference of binomial proportions based on paired "
    "data",
    "Journal of Educational and Behavioral Statistics 37:479-488",
)
BORGONOVO_2007 = Work(
    "Borgonovo E",
    2007,
    "A new uncertainty importance measure",
    "Reliability Engineering & System Safety 92:771-784",
)
CAMPOLONGO_2007 = Work(
    "Campolongo F, Cariboni J, Saltelli A",
    2007,
    "An effective screening design for sensitivity analysis of large models",
    "Environmental Modelling & Software 22:1509-1518",
)
COTTER_2013 = Work(
    "Cotter SL, Roberts GO, Stuart AM, White D",
    2013,
    "MCMC methods for functions: modifying old algorithms to make them faster",
    "Statistical Science 28:424-446",
)
DEL_MORAL_2006 = Work(
    "Del Moral P, Doucet A, Jasra A",
    2006,
    "Sequential Monte Carlo samplers",
    "Journal of the Royal Statistical Society B 68:411-436",
)
FILIPPOV_1988 = Work(
    "Filippov AF",
    1988,
    "Differential Equations with Discontinuous Righthand Sides",
    "Kluwer",
)
HAIRER_1993 = Work(
    "Hairer E, Nørsett SP, Wanner G",
    1993,
    "Solving Ordinary Differential Equations I: Nonstiff Problems, 2nd edition",
    "Springer",
)
HALL_1992 = Work(
    "Hall P",
    1992,
    "On the removal of skewness by transformation",
    "Journal of the Royal Statistical Society B 54:221-228",
)
HERMAN_2017 = Work(
    "Herman J, Usher W",
    2017,
    "SALib: an open-source Python library for sensitivity analysis",
    "Journal of Open Source Software 2(9):97",
)
HILL_1975 = Work(
    "Hill BM",
    1975,
    "A simple general approach to inference about the tail of a distribution",
    "Annals of Statistics 3:1163-1174",
)
IMAN_1982 = Work(
    "Iman RL, Conover WJ",
    1982,
    "A distribution-free approach to inducing rank correlation among input variables",
    "Communications in Statistics - Simulation and Computation 11:311-334",
)
IMAN_1987 = Work(
    "Iman RL, Conover WJ",
    1987,
    "A measure of top-down correlation",
    "Technometrics 29:351-357",
)
IWANAGA_2022 = Work(
    "Iwanaga T, Usher W, Herman J",
    2022,
    "Toward SALib 2.0: advancing the accessibility and interpretability of global sensitivity "
    "analyses",
    "Socio-Environmental Systems Modelling 4:18155",
)
JANSEN_1999 = Work(
    "Jansen MJW",
    1999,
    "Analysis of variance designs for model output",
    "Computer Physics Communications 117:35-43",
)
MARINO_2008 = Work(
    "Marino S, Hogue IB, Ray CJ, Kirschner DE",
    2008,
    "A methodology for performing global uncertainty and sensitivity analysis in systems biology",
    "Journal of Theoretical Biology 254:178-196",
)
MCKAY_1979 = Work(
    "McKay MD, Beckman RJ, Conover WJ",
    1979,
    "A comparison of three methods for selecting values of input variables in the analysis of "
    "output from a computer code",
    "Technometrics 21:239-245",
)
MORRIS_1991 = Work(
    "Morris MD",
    1991,
    "Factorial sampling plans for preliminary computational experiments",
    "Technometrics 33:161-174",
)
PETZOLD_1983 = Work(
    "Petzold L",
    1983,
    "Automatic selection of methods for solving stiff and nonstiff systems of ordinary "
    "differential equations",
    "SIAM Journal on Scientific and Statistical Computing 4:136-148",
)
PIANOSI_2018 = Work(
    "Pianosi F, Wagener T",
    2018,
    "Distribution-based sensitivity analysis from a generic input-output sample",
    "Environmental Modelling & Software 108:197-207",
)
PLISCHKE_2013 = Work(
    "Plischke E, Borgonovo E, Smith CL",
    2013,
    "Global sensitivity measures from given data",
    "European Journal of Operational Research 226:536-550",
)
SALTELLI_1999 = Work(
    "Saltelli A, Tarantola S, Chan KPS",
    1999,
    "A quantitative model-independent method for global sensitivity analysis of model output",
    "Technometrics 41:39-56",
)
SALTELLI_2002 = Work(
    "Saltelli A",
    2002,
    "Making best use of model evaluations to compute sensitivity indices",
    "Computer Physics Communications 145:280-297",
)
SALTELLI_2010 = Work(
    "Saltelli A, Annoni P, Azzini I, Campolongo F, Ratto M, Tarantola S",
    2010,
    "Variance based sensitivity analysis of model output. Design and estimator for the total "
    "sensitivity index",
    "Computer Physics Communications 181:259-270",
)
STEINEBACH_2023 = Work(
    "Steinebach G",
    2023,
    "Construction of Rosenbrock-Wanner method Rodas5P and numerical benchmarks within the Julia "
    "Differential Equations package",
    "BIT Numerical Mathematics 63:27",
)
VAN_DEN_DRIESSCHE_2002 = Work(
    "van den Driessche P, Watmough J",
    2002,
    "Reproduction numbers and sub-threshold endemic equilibria for compartmental models of "
    "disease transmission",
    "Mathematical Biosciences 180:29-48",
)
WANG_2008 = Work(
    "Wang W, Zhao X-Q",
    2008,
    "Threshold dynamics for compartmental epidemic models in periodic environments",
    "Journal of Dynamics and Differential Equations 20:699-717",
)

SALIB = cited("SALib", HERMAN_2017, IWANAGA_2022)


def authors_and_year(citation: str) -> str:
    """ "Brown and White (2010)", from "Brown V, White KAJ (2010). ...". Empty for other forms."""
    author = r"[^\W\d][^,.()\d]* [A-Z]{1,4}"
    match = re.match(rf"({author}(?:, {author})*) (\((?:\d{{4}}|undated)\))", citation)
    if not match:
        return ""
    names = [one.rpartition(" ")[0] for one in match[1].split(", ")]
    who = " and ".join(names) if len(names) <= 2 else f"{names[0]} et al."
    return f"{who} {match[2]}"
