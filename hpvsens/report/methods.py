"""A methods paragraph for a paper, with the references that it cites."""

from collections.abc import Iterator

from hpvsens.findings import listed
from hpvsens.report.wording import burn_in_settings
from hpvsens.results import AnalysisResult, Results

_REFERENCES = {
    "McKay et al. 1979": "McKay MD, Beckman RJ, Conover WJ (1979). Technometrics 21:239-245.",
    "Blower and Dowlatabadi 1994": "Blower SM, Dowlatabadi H (1994). International Statistical "
    "Review 62:229-243.",
    "Marino et al. 2008": "Marino S, Hogue IB, Ray CJ, Kirschner DE (2008). Journal of Theoretical "
    "Biology 254:178-196.",
    "Iman and Conover 1982": "Iman RL, Conover WJ (1982). Communications in Statistics - "
    "Simulation and Computation 11:311-334.",
    "Saltelli et al. 2010": "Saltelli A, Annoni P, Azzini I, Campolongo F, Ratto M, Tarantola S "
    "(2010). Computer Physics Communications 181:259-270.",
    "Saltelli et al. 1999": "Saltelli A, Tarantola S, Chan KPS (1999). Technometrics 41:39-56.",
    "Morris 1991": "Morris MD (1991). Technometrics 33:161-174.",
    "Pianosi and Wagener 2018": "Pianosi F, Wagener T (2018). Environmental Modelling & Software "
    "108:197-207.",
    "Plischke et al. 2013": "Plischke E, Borgonovo E, Smith CL (2013). European Journal of "
    "Operational Research 226:536-550.",
    "Herman and Usher 2017": "Herman J, Usher W (2017). Journal of Open Source Software 2(9):97.",
    "van den Driessche and Watmough 2002": "van den Driessche P, Watmough J (2002). Mathematical "
    "Biosciences 180:29-48.",
    "Hairer et al. 1993": "Hairer E, Nørsett SP, Wanner G (1993). Solving Ordinary Differential "
    "Equations I, 2nd edition. Springer.",
    "Petzold 1983": "Petzold L (1983). SIAM Journal on Scientific and Statistical Computing "
    "4:136-148.",
}
_DESIGNS = {
    "lhs": "a Latin hypercube (McKay et al. 1979)",
    "optimised_lhs": "an optimised Latin hypercube (McKay et al. 1979)",
    "sobol": "a scrambled Sobol sequence",
    "random": "simple random sampling",
}
_CORRECTIONS = {
    "holm": "p-values were adjusted by Holm's method",
    "bonferroni": "p-values were adjusted by Bonferroni's method",
    "bh": "p-values were adjusted by the method of Benjamini and Hochberg",
    "none": "p-values were not adjusted",
}
_THROUGH_SALIB = "SALib (Herman and Usher 2017)"


def methods(results: Results) -> tuple[str, list[str]]:
    """The paragraph, and its references."""
    versions = [f"{package} {version}" for package, version in results.versions.items()]
    sentences = [f"Sensitivity was analysed with {versions[0]} ({', '.join(versions[1:])})."]
    several = len({analysis.model.get("name") for analysis in results.values()} - {None}) > 1
    for analysis in results.values():
        if method := analysis.model.get("method"):
            sentences.append(f"Model {analysis.model['name']}: {method}" if several else method)
    for analysis in results.values():
        if own := " ".join(_sentences(analysis)):
            sentences.append(
                f"In {analysis.name}, {own}" if len(results) > 1 else own[0].upper() + own[1:]
            )
    paragraph = " ".join(dict.fromkeys(sentences))
    cited = [reference for key, reference in _REFERENCES.items() if key in paragraph]
    papers = {analysis.model.get("citation", "") for analysis in results.values()} - {""}
    return paragraph, sorted([*cited, *papers], key=str.casefold)


def _sentences(analysis: AnalysisResult) -> Iterator[str]:
    options, counts = analysis.options, analysis.counts
    first = _first_sentence(analysis)
    if not first:
        return
    yield first
    if options.get("design") and counts.get("samples"):
        yield (
            f"The {counts['samples']:,} samples were drawn by {_DESIGNS[options['design']]} "
            f"with seed {options['seed']}."
        )
    if options.get("correlations"):
        yield "Rank correlations between inputs were imposed (Iman and Conover 1982)."
    if options.get("constraints"):
        yield f"Only samples with {listed(options['constraints'])} were kept."
    if options.get("hold"):
        yield f"The baseline was kept for {listed(options['hold'])}."
    if options.get("dummy"):
        yield "A dummy parameter showed the noise floor."
    if burn_in := options.get("burn_in"):
        values = burn_in_settings(burn_in)
        span = f"{burn_in['duration']:g} {analysis.model.get('time_unit') or 'time units'}"
        yield f"Each run began with a burn-in of {span}{f' at {values}' * bool(values)}."
    if options.get("pawn"):
        yield f"PAWN indices (Pianosi and Wagener 2018) came from {_THROUGH_SALIB}."
    if options.get("delta"):
        yield f"Delta indices (Plischke et al. 2013) came from {_THROUGH_SALIB}."
    if options.get("filter"):
        yield f"Runs were split by {listed(options['filter'])} for Kolmogorov-Smirnov tests."
    if counts.get("failed"):
        yield f"Of {counts['runs']:,} runs, {counts['failed']:,} failed and were left out."


def _first_sentence(analysis: AnalysisResult) -> str:
    options, size = analysis.options, analysis.counts.get("samples", 0)
    intervals = f"{100 * options.get('confidence', 0.95):g}%"
    seed = f"seed {options.get('seed')}"
    match analysis.kind:
        case "prcc":
            return (
                "partial rank correlation coefficients (Blower and Dowlatabadi 1994; Marino et al. "
                f"2008) were computed from {size:,} runs, with {intervals} intervals; "
                f"{_CORRECTIONS[options['correction']]}."
            )
        case "sobol":
            return (
                f"Sobol indices (Saltelli et al. 2010) were estimated from {size:,} base samples "
                f"({seed}), with {intervals} intervals from {options['resamples']} bootstrap "
                "resamples."
            )
        case "morris":
            return (
                f"elementary effects (Morris 1991) were computed with {_THROUGH_SALIB} on {size:,} "
                f"trajectories of {options['levels']} levels ({seed})."
            )
        case "efast":
            return (
                f"eFAST indices (Saltelli et al. 1999) were computed with {_THROUGH_SALIB} from "
                f"{size:,} runs a parameter ({seed})."
            )
        case "elasticity":
            return "elasticities were computed at the baseline by finite differences."
        case "sweep":
            low, high = options["range"]
            roots = "; R0 = 1 was located by root finding" * ("crossings" in analysis.tables)
            return f"{options['parameter']} was varied from {low:g} to {high:g}{roots}."
        case "threshold":
            return f"R0 = 1 was solved for {listed(options['parameter'])}, one at a time."
        case "boundary":
            grid = f"{options['points']} by {options['points']} values"
            return f"the outputs were mapped over {grid} of {options['x']} and {options['y']}."
        case "scenarios":
            return f"scenarios were compared run by run, with {intervals} intervals."
        case "timecourse":
            return f"the outputs were followed to time {options['until']:g}."
    return ""
