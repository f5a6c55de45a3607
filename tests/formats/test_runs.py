import numpy as np
import pandas as pd
import pytest

from hpvsens.errors import InputError
from hpvsens.formats.tables.run_columns import read_runs


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, encoding="utf-8"):
        (tmp_path / "r.csv").write_bytes(text.encode(encoding))
        return read_runs(tmp_path / "r.csv")

    return write_and_read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "x,y\n0.5,1.125\n2,NaN\n3,-Inf\n",
        "x,y\r\n0.5,1.125\r\n\r\n2,\r\n3,-inf",
        "x,y\r0.5,1.125\r2,#NUM!\r3,-inf\r",
        "Runs of 3 May\n\nx, y,\n0.5, 1.125,\n# again\n2, nan,\n3, -Inf,\n,,\n",
        '"","x","y"\n"1",0.5,1.125\n"2",2,NA\n"3",3,-Inf\n',
        '"x" "y"\n"1" 0.5 1.125\n"2" 2 NA\n"3" 3 -Inf\n',
        '"x","y"\n"1",0.5,1.125\n"2",2,NA\n"7",3,-Inf\n',
        "x,y\nper day,people\n0.5,1.125\n2,NaN\n3,-Inf\n",
        "x\ty\n-\t[mg]\n0.5\t1.125\n2\tNaN\n3\t-Inf\n",
        "x,y\n1,day^-1\n0.5,1.125\n2,NaN\n3,-Inf\n",
        "x;y\n0,5;1,125\n2;NA\n3;-Inf\n",
        "x\ty\n50%\t1.125D0\n2\t\n3\t-Inf\n",
        "   x        y\n 0.5    1.125\n   2      NaN\n   3     -Inf\n",
        "# x y\n5.0e-01 1.125e+00\n2.0e+00 nan\n3.0e+00 -inf\n",
        "|x|y|\n|-|-|\n|0.5|1.125|\n|2||\n|3|-inf|\n",
    ],
)
def test_as_other_programs_write_them(read, text, encoding):
    expected = pd.DataFrame({"x": [0.5, 2, 3], "y": [1.125, np.nan, -np.inf]})
    pd.testing.assert_frame_equal(read(text, encoding), expected)


@pytest.mark.parametrize("form", [{}, {"sep": ";", "decimal": ","}, None])
def test_every_bit_of_a_float_is_kept(tmp_path, form):
    random = np.random.default_rng(0)
    values = random.normal(size=3000) * 10.0 ** random.integers(-300, 300, 3000)
    frame = pd.DataFrame({"run": range(3000), "y@10": values, "status": "ok"})
    frame.loc[2000, ["y@10", "status"]] = np.nan, "failed, at t = 3"
    if form is None:
        frame.set_index("run").to_parquet(tmp_path / "r")
    else:
        frame.to_csv(tmp_path / "r", **form)
    pd.testing.assert_frame_equal(read_runs(tmp_path / "r"), frame, check_exact=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n" + "1,2\n" * 200 + "\n3,oops\n", r"line 203, column 2 \(y\), 'oops'"),
        ("x,y\n1,oops\n2,3\n4,5\n", "line 2, column 2"),
        ("x,y\n1,2\n3,1+2i\n", "not a number"),
        ("x,y\n1,2\n3,0x10\n", "not a number"),
        ('x,y\n1,2\n3,"1,000"\n', "could mean 1000 or 1"),
        ("x;y\n0,5;1.000\n", "could mean 1000 or 1"),
        ("x,y\n1,2\n3\n", "line 3: the row has 1 cells"),
        ("x,y\n1,2\n3,4,5\n", "line 3: the row has 3 cells"),
        ("x,y\n1,2,5\n3,4,5\n", "column 3: this column has no name"),
        ("x,x\n1,2\n", "given twice"),
        ("x,,y\n1,2,3\n", "no name"),
        ("1,2\n3,4\n", "name of each column"),
        ("x,y\n", "no table"),
    ],
)
def test_faults_are_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_true_and_false_are_one_and_zero(read):
    runs = read("x,a,b,sex\n1,TRUE,T,F\n2,false,F,F\n3,NA,T,F\n")
    np.testing.assert_array_equal(runs[["a", "b"]].T, [[1, 0, np.nan], [1, 0, 1]])
    assert runs["sex"].tolist() == ["F"] * 3


def test_a_row_of_units_is_told_from_a_header_and_from_a_failed_run(read):
    assert read("run,beta,y\n,1/day,people\n0,0.5,2\n")["run"].tolist() == [0]
    assert read("run,beta,y\n-,,-\n0,0.5,2\n")["run"].tolist() == [0]
    assert list(read("Weekly counts, England\nweek,cases\n1,5\n")) == ["week", "cases"]
    assert len(read("x,y\nNA,NA\n1,5\n")) == 2
