"""The main tables as a reader sees them: rounded, with headings and a caption."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from hpvsens.names import latex_symbol
from hpvsens.parameters.distributions import describe
from hpvsens.paths import safe_name
from hpvsens.report.figures.selection import FEW_TIMES
from hpvsens.report.wording import figure, latest, output_at
from hpvsens.results import AnalysisResult

_RANKED = {"parameter": "Parameter", "rank": "Rank"}
_SPREAD = {"median": "Median", ("q2.5", "q97.5"): "95% of runs"}
_INTERVAL = ("low", "high")

# For each table: its caption, and the heading of each column or pair of columns that is shown.
_LAYOUTS: dict[str, tuple[str, dict[Any, str]]] = {
    "prcc": (
        "Partial rank correlation coefficients",
        _RANKED
        | {"prcc": "PRCC", ("ci_low", "ci_high"): "Interval", "p_adjusted": "Adjusted p"}
        | {"note": "Note"},
    ),
    "uncertainty": (
        "Uncertainty",
        {"statistic": "Statistic", "value": "Value", "mc_error": "Monte Carlo error"}
        | {_INTERVAL: "Interval"},
    ),
    "pawn": ("PAWN indices", _RANKED | {"pawn": "PAWN"}),
    "delta": ("Delta indices", _RANKED | {"delta": "Delta", _INTERVAL: "Interval"}),
    "filtering": (
        "Monte Carlo filtering",
        {"condition": "Condition"} | _RANKED | {"ks": "KS distance", "p_adjusted": "Adjusted p"},
    ),
    "sobol": (
        "Sobol indices",
        _RANKED
        | {"S1": "First order", ("S1_low", "S1_high"): "Its interval", "ST": "Total"}
        | {("ST_low", "ST_high"): "Interval", "note": "Note"},
    ),
    "morris": (
        "Elementary effects",
        _RANKED
        | {"mu_star": "Mean absolute effect", ("mu_star_low", "mu_star_high"): "Interval"}
        | {"mu": "Mean effect", "sigma": "Deviation"},
    ),
    "efast": ("eFAST indices", _RANKED | {"S1": "First order", "ST": "Total"}),
    "elasticity": ("Elasticities", _RANKED | {"elasticity": "Elasticity", "note": "Note"}),
    "crossings": (
        "Where R0 = 1",
        {"parameter": "Parameter", "value": "Value", "outcome": "Outcome"},
    ),
    "thresholds": (
        "Critical values, at which R0 = 1",
        {"parameter": "Parameter", "baseline": "Baseline", "critical": "Critical value"}
        | {"outcome": "Outcome", **_SPREAD}
        | {
            "share_already_under": "Share already under 1",
            "share_unreachable": "Share out of reach",
        },
    ),
    "timecourse": (
        "End of the time course",
        {"scenario": "Scenario", "baseline": "Baseline", **_SPREAD},
    ),
    "scenarios": (
        "Scenarios",
        {"scenario": "Scenario", "baseline": "Baseline", "mean": "Mean"}
        | {("mean_low", "mean_high"): "Interval", **_SPREAD},
    ),
    "differences": (
        "Paired differences",
        {"scenario": "Scenario", "reference": "Against", "difference": "Mean difference"}
        | {_INTERVAL: "Interval", **_SPREAD},
    ),
    "eradication": (
        "Probability that R0 is under 1",
        {"scenario": "Scenario", "probability": "Probability", _INTERVAL: "Interval"},
    ),
}
_THREE_DECIMALS = ("prcc", "ci_", "S1", "ST", "pawn", "delta", "ks", "elasticity")
_FIVE_DIGITS = ("crossings", "thresholds")


@dataclass(frozen=True)
class ShownTable:
    stem: str
    caption: str
    cells: pd.DataFrame
    """Text alone."""
    symbols: dict[str, str]
    """LaTeX for the names in the column Parameter."""


def shown_tables(analysis: AnalysisResult) -> list[ShownTable]:
    shown: list[ShownTable] = []
    for name, table in analysis.tables.items():
        caption = _LAYOUTS[name][0] if name in _LAYOUTS else _SIDE_BY_SIDE.get(name, [""])[0]
        if not caption or (name == "eradication" and "scenario" not in table):
            continue
        for output, rows in _by_output(analysis, name, table):
            cells = (
                _side_by_side(name, rows) if name in _SIDE_BY_SIDE else _cells(analysis, name, rows)
            )
            stem = safe_name(f"{name} {output}")
            while stem.casefold() in {other.stem.casefold() for other in shown}:
                stem += "_"
            title = f"{caption}: {output}" if output else caption
            shown.append(ShownTable(stem, title, cells, _symbols(analysis)))
    return shown


def _by_output(
    analysis: AnalysisResult, name: str, table: pd.DataFrame
) -> Iterator[tuple[str, pd.DataFrame]]:
    if "output" not in table:
        yield "", table
    elif table["time"].nunique() > FEW_TIMES or name == "timecourse":
        yield from latest(analysis, table)
    else:
        for (output, time), rows in table.groupby(["output", "time"], sort=False, dropna=False):
            yield output_at(analysis, output, time), rows


def _cells(analysis: AnalysisResult, name: str, rows: pd.DataFrame) -> pd.DataFrame:
    layout = {key: key for key in analysis.options.get("by", {})} | _LAYOUTS[name][1]
    cells = {}
    if "rank" in rows:
        rows = rows.sort_values(["condition", "rank"] if "condition" in rows else "rank")
    for key, title in layout.items():
        columns = [key] if isinstance(key, str) else list(key)
        if columns[0] in rows:
            texts = [[_cell(name, column, value) for value in rows[column]] for column in columns]
            cells[title] = [" to ".join(filter(None, parts)) for parts in zip(*texts, strict=True)]
    if "tie" in rows:
        groups = rows.groupby("tie")["rank"]
        firsts, sizes = groups.transform("min"), groups.transform("size")
        cells["Rank"] = [
            "" if pd.isna(first) else f"{first}{' (tied)' * int(size > 1)}"
            for first, size in zip(firsts, sizes, strict=True)
        ]
    return pd.DataFrame({title: texts for title, texts in cells.items() if any(texts)})


def _cell(table: str, column: str, value: Any) -> str:
    if isinstance(value, str) or pd.isna(value):
        return value if isinstance(value, str) else ""
    if column == "p_adjusted":
        return "< 0.001" if value < 0.001 else f"{value:.3f}"
    if column.startswith(_THREE_DECIMALS):
        return f"{round(value, 3) + 0.0:.3f}"
    if table == "thresholds" and abs(value) == float("inf"):
        return "out of reach"
    return figure(value, 5 if table in _FIVE_DIGITS else 3)


# For each comparison: its caption, its rows, its columns and the value in each cell.
_SIDE_BY_SIDE = {
    "rankings": ("Rank by each method", "parameter", "method", "rank"),
    "across_models": ("PRCC in each model", "meaning", "model", "prcc"),
}


def _side_by_side(name: str, rows: pd.DataFrame) -> pd.DataFrame:
    _, down, across, value = _SIDE_BY_SIDE[name]
    texts = rows.assign(text=[_cell(name, value, one) for one in rows[value]])
    wide = texts.groupby([down, across])["text"].agg(", ".join).unstack(fill_value="")
    order = rows.groupby(down)[value].agg("median" if value == "rank" else lambda x: -x.abs().max())
    wide = wide.loc[order.sort_values(kind="stable").index, rows[across].unique()].rename_axis(
        columns=None
    )
    if "disagrees" in rows:
        disputed = rows.groupby(down)["disagrees"].any()
        wide["Note"] = ["the methods disagree" * bool(disputed[key]) for key in wide.index]
    return wide.rename_axis(down.capitalize()).reset_index()


def _symbols(analysis: AnalysisResult) -> dict[str, str]:
    """Made from the names: a symbol that the user wrote could be any LaTeX, and stays out."""
    names = analysis.tables["parameters"]["name"] if "parameters" in analysis.tables else []
    return {name: latex_symbol(name) for name in names if name.isascii()}


def parameter_table(analysis: AnalysisResult) -> ShownTable:
    table = analysis.parameters
    further = ["expression", "unit", "description", "source"]
    texts = table.reindex(columns=further, fill_value="")
    keys = table.drop(columns=["name", "distribution", "baseline"]).select_dtypes("number")
    shapes = [
        f"= {expression}" if expression else describe(kind, row.dropna().to_dict())
        for kind, expression, (_, row) in zip(
            table["distribution"], texts["expression"], keys.iterrows(), strict=True
        )
    ]
    described = [
        f"{description} ({unit})" if description and unit else description or unit
        for description, unit in zip(texts["description"], texts["unit"], strict=True)
    ]
    cells = {
        "Parameter": table["name"].tolist(),
        "Description": described,
        "Baseline": [figure(value, 5) for value in table["baseline"]],
        "Distribution": shapes,
        "Source": texts["source"].tolist(),
    }
    frame = pd.DataFrame({title: column for title, column in cells.items() if any(column)})
    caption = f"Parameters of {analysis.model.get('name', 'the model')}"
    return ShownTable("parameters", caption, frame, _symbols(analysis))
