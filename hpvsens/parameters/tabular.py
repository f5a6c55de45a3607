"""The one reader of tabular files."""

import csv
import io
from pathlib import Path

import pandas as pd

from hpvsens.text_files import read_text


def read_rows(path: str | Path) -> list[list[str]]:
    return list(csv.reader(io.StringIO(read_text(path))))


def read_runs(path: str | Path, *, sheet: str | int | None = None) -> pd.DataFrame:
    if Path(path).suffix == ".parquet":
        return pd.read_parquet(path)
    return pd.read_csv(path, float_precision="round_trip")
