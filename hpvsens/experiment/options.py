"""The options that the top of an experiment file and each of its analyses have in common."""

import os
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from hpvsens import limits
from hpvsens.schema import Count, Number, Numbers, Section, Texts


def _as_times(value: Any) -> Any:
    """Lets `{ stop = 50, step = 5 }` stand for the list of times."""
    if not isinstance(value, Mapping):
        return value
    grid = {"start": 0, "step": 1, **value}
    numeric = all(isinstance(number, int | float) for number in grid.values())
    if set(grid) != {"start", "stop", "step"} or not numeric or not grid["step"] > 0:
        raise ValueError("a grid of times is written { start = 0, stop = 50, step = 5 }")
    steps = (grid["stop"] - grid["start"]) / grid["step"]
    if not 0 <= steps < limits.TIMES:
        raise ValueError(f"a grid runs upwards, and has at most {limits.TIMES:,} times")
    return (grid["start"] + grid["step"] * np.arange(int(steps + 1e-9) + 1)).tolist()


def _as_path(value: Any) -> Any:
    return os.fspath(value) if isinstance(value, os.PathLike) else value


class BurnIn(Section):
    duration: Number = Field(gt=0)
    parameters: dict[str, Any] = Field(default={})


class Setup(Section):
    """Which model is run, with which parameters, for which outputs."""

    title: str = ""
    model: Any = None
    vectorised: bool = False
    table: Annotated[str | None, BeforeValidator(_as_path)] = None
    sheet: str | None = None
    parameters: dict[str, Any] = Field(default={})
    hold: Texts = Field(default=[])
    outputs: Texts | None = None
    times: Annotated[Numbers, BeforeValidator(_as_times)] = Field(default=[])
    burn_in: BurnIn | None = None
    solver: dict[str, Number] = Field(default={})
    seed: Count = Field(default=0, ge=0)
    confidence: Number = Field(default=0.95, gt=0, lt=1)
    max_failed: Number = Field(default=0.25, ge=0, le=1)


MODEL_KEYS = ("table", "sheet", "parameters", "hold", "burn_in", "solver")
"""These change one model, so they are applied in layers instead of being inherited."""
