"""What each analysis found, in plain sentences."""

from collections.abc import Callable, Iterator

import pandas as pd

from hpvsens.findings import listed
from hpvsens.names import DUMMY, split_column
from hpvsens.report.wording import figure, latest, output_at, percent, side_words
from hpvsens.results import AnalysisResult

_LEADERS = 6


def answers(analysis: AnalysisResult) -> list[str]:
    return list(_WRITERS[analysis.kind](analysis)) if analysis.kind in _WRITERS else []


def _leaders(rows: pd.DataFrame, column: str, label: str, spec: str = ".2f") -> str:
    """The first few parameters in rank, with those that tie named together."""
    rows = rows[(rows["parameter"] != DUMMY) & rows[column].notna()].sort_values("rank")
    phrases: list[str] = []
    named = 0
    for _, tied in rows.groupby("tie" if "tie" in rows else "rank", sort=False, dropna=False):
        if named >= _LEADERS or len(phrases) == 4:
            break
        names = tied["parameter"].tolist()
        if len(names) > _LEADERS + 1:
            names[_LEADERS:] = [f"{len(names) - _LEADERS} more"]
        values = [format(value, spec) for value in tied[column]]
        shown = ", ".join(values[:_LEADERS])
        if (tied[column] > 0).nunique() == 1:
            shown = " to ".join(dict.fromkeys([values[0], values[-1]]))
        prefix = f"{label} " * (not phrases)
        phrases.append(f"{listed(names)} ({'tied, ' * (len(tied) > 1)}{prefix}{shown})")
        named += len(tied)
    return ", then ".join(phrases)


def _ranking(output: str, leaders: str, rows: pd.DataFrame, column: str) -> str:
    if leaders:
        return f"{output} depends most on {leaders}."
    if rows[column].isna().all():
        return f"No ranking is defined for {output}; the findings say why."
    return f"No parameter stands out from the noise for {output}."


def _prcc(analysis: AnalysisResult) -> Iterator[str]:
    level = 1 - analysis.options.get("confidence", 0.95)
    shapes = (
        dict(latest(analysis, analysis.monotonicity)) if "monotonicity" in analysis.tables else {}
    )
    for output, rows in latest(analysis, analysis.prcc):
        leaders = _leaders(rows[rows["p_adjusted"] < level], "prcc", "PRCC", "+.2f")
        sentence = _ranking(output, leaders, rows, "prcc")
        if output in shapes and len(bent := shapes[output].query("monotonic == False")):
            sentence += (
                f" But PRCC cannot rank {listed(bent['parameter'])}, whose effect is not monotonic."
            )
        yield sentence
    for output, rows in latest(analysis, analysis.uncertainty):
        by_name = rows.set_index("statistic")
        values = by_name["value"]
        if pd.isna(values.get("median")):
            continue
        low, median, high = (_bound(values[key]) for key in ("2.5%", "median", "97.5%"))
        sentence = f"The median of {output} is {median}, with 95% of runs from {low} to {high}."
        for name, row in by_name[by_name.index.str.startswith("P(")].iterrows():
            share = f"{percent(row['value'])} of runs" if row["value"] else "no run"
            interval = f"{percent(row['low'])} to {percent(row['high'])}"
            sentence += f" It exceeds {name[4:-1]} in {share} (interval {interval})."
            if output == "R0" and name == "P(> 1)":
                sentence += f" Over these ranges, eradication is {_likelihood(1 - row['value'])}."
        yield sentence


def _likelihood(share: float) -> str:
    if not 0.001 < share < 0.999:
        return "all but certain" if share > 0.5 else "all but impossible"
    return f"{percent(share)} likely"


def _bound(value: float) -> str:
    return "out of reach" if abs(value) == float("inf") else figure(value)


def _indices(table: str, column: str, label: str, spec: str) -> Callable[..., Iterator[str]]:
    def write(analysis: AnalysisResult) -> Iterator[str]:
        for output, rows in latest(analysis, analysis.tables[table]):
            noise = rows.loc[rows["parameter"] == DUMMY, column].abs().sum()
            above = rows[rows[column].abs() > noise]
            yield _ranking(output, _leaders(above, column, label, spec), rows, column)

    return write


def _setting(analysis: AnalysisResult, row: pd.Series) -> str:
    values = [f"{name} = {row[name]:g}" for name in analysis.options.get("by", {})]
    return f"With {listed(values)}, " if values else ""


def _sweep(analysis: AnalysisResult) -> Iterator[str]:
    parameter, (low, high) = analysis.options["parameter"], analysis.options["range"]
    span = f"{parameter} from {low:g} to {high:g}"
    if "R0" not in analysis.outputs or "crossings" not in analysis.tables:
        for column in [key for key in analysis.sweep if split_column(key)[0] in analysis.outputs][
            :3
        ]:
            least, most = map(_bound, analysis.sweep[column].agg(["min", "max"]))
            yield f"For {span}, {column} lies between {least} and {most}."
        return
    for _, row in analysis.crossings.iterrows():
        setting = _setting(analysis, row)
        if pd.notna(row["value"]):
            yield f"{setting}R0 {row['outcome']} at {parameter} = {figure(row['value'], 5)}."
        elif row["outcome"].startswith("never"):
            side = row["outcome"].partition(": ")[2]
            yield f"{setting}R0 is {side} for {span} (crossing: never in this range)."
        else:
            yield f"{setting}R0 is undefined where it would cross 1."
    if "eradication" in analysis.tables:
        shares = analysis.eradication["probability"]
        yield (
            "With the other parameters sampled, the probability of eradication lies between "
            f"{percent(shares.min())} and {percent(shares.max())} over this sweep."
        )


def _threshold(analysis: AnalysisResult) -> Iterator[str]:
    for _, row in analysis.thresholds.iterrows():
        name = row["parameter"]
        sentence = {
            "already under 1": f"R0 is already under 1 at every value of {name}.",
            "cannot be reached": f"No value of {name} alone brings R0 under 1.",
            "failed": f"The critical {name} is undefined.",
        }.get(row["outcome"]) or (
            f"R0 {row['outcome']} at {name} = {figure(row['critical'], 5)}{side_words(row)}; "
            f"the baseline is {figure(row['baseline'], 5)}."
        )
        if "median" in row:
            sentence += (
                f" Under uncertainty, R0 is under 1 whatever its value in "
                f"{percent(row['share_already_under'])} of runs, and no value will do in "
                f"{percent(row['share_unreachable'])}."
            )
        yield sentence


def _boundary(analysis: AnalysisResult) -> Iterator[str]:
    if "R0" in analysis.map:
        axes = f"{analysis.options['x']} and {analysis.options['y']}"
        by = list(analysis.options.get("by", {}))
        for _, rows in analysis.map.groupby(by) if by else [(None, analysis.map)]:
            share = (rows["R0"].dropna() < 1).mean()
            setting = _setting(analysis, rows.iloc[0])
            extent = f"on about {percent(round(share, 2) or share)} of" if share else "nowhere on"
            yield f"{setting}R0 is under 1 {extent} the map of {axes}."


def _extremes(rows: pd.DataFrame, column: str) -> str:
    rows = rows.dropna(subset=column).sort_values(column)
    if len(rows) < 2:
        return f"is {figure(rows[column].iloc[0])}" if len(rows) else "is undefined"
    if figure(rows[column].iloc[0]) == figure(rows[column].iloc[-1]):
        return f"is {figure(rows[column].iloc[0])} in every scenario"
    low, high = (
        f"{figure(rows[column].iloc[end])} ({rows['scenario'].iloc[end]})" for end in (0, -1)
    )
    return f"runs from {low} to {high}"


def _timecourse(analysis: AnalysisResult) -> Iterator[str]:
    for output, rows in list(latest(analysis, analysis.timecourse))[:3]:
        yield f"At the baseline, {output} {_extremes(rows, 'baseline')}."


def _scenarios(analysis: AnalysisResult) -> Iterator[str]:
    for output, rows in latest(analysis, analysis.scenarios):
        yield f"The median of {output} {_extremes(rows, 'median')}."
    if "eradication" in analysis.tables:
        yield f"The probability of eradication {_extremes(analysis.eradication, 'probability')}."


def _profile(analysis: AnalysisResult) -> Iterator[str]:
    last = analysis.profile["time"].max()
    rows = analysis.profile[analysis.profile["time"] == last].set_index("age")
    for output in analysis.outputs:
        if rows[output].max() > 0:
            age = rows[output].idxmax()
            yield f"{output_at(analysis, output, last)} is highest at about age {age:.0f}."


def _rankings(analysis: AnalysisResult) -> Iterator[str]:
    for output, rows in latest(analysis, analysis.rankings):
        methods = rows.dropna(subset="index")["method"].unique()
        if len(methods) < 2:
            yield f"For {output}, fewer than two methods give a ranking to compare."
            continue
        disputed = rows.loc[rows["disagrees"].astype(bool), "parameter"].unique()
        verdict = f"disagree on {listed(disputed)}" if len(disputed) else "broadly agree"
        yield f"For {output}, {listed(methods)} {verdict}."


def _across_models(analysis: AnalysisResult) -> Iterator[str]:
    for output, rows in latest(analysis, analysis.across_models):
        rows = rows.dropna(subset="prcc")
        first = rows.loc[rows["prcc"].abs().groupby(rows["model"], sort=False).idxmax()]
        if len(first):
            each = listed(f"{row.meaning} in {row.model}" for row in first.itertuples())
            yield f"For {output}, the largest PRCC is that of {each}."


_WRITERS: dict[str, Callable[[AnalysisResult], Iterator[str]]] = {
    "prcc": _prcc,
    "sobol": _indices("sobol", "ST", "total index", ".2f"),
    "efast": _indices("efast", "ST", "total index", ".2f"),
    "morris": _indices("morris", "mu_star", "mean absolute effect", ".3g"),
    "elasticity": _indices("elasticity", "elasticity", "elasticity", "+.2f"),
    "sweep": _sweep,
    "threshold": _threshold,
    "boundary": _boundary,
    "timecourse": _timecourse,
    "scenarios": _scenarios,
    "profile": _profile,
    "rankings": _rankings,
    "across_models": _across_models,
}
