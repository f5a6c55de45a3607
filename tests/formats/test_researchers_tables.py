"""Tables in the shapes that modellers' own repositories have."""

import pytest

import hpvsens
from hpvsens.formats.tables.table import read_specs

RANGE = {"min": 1, "max": 4}
WITH_BASELINE = {"baseline": 2, **RANGE}


@pytest.mark.parametrize(
    ("text", "spec"),
    [
        ("parameter,baseline_mean,baseline_lower,baseline_upper\nx,2,1,4", WITH_BASELINE),
        ("parameter,default,lit_low,lit_high\nx,2,1,4", WITH_BASELINE),
        ("name,initial,rangeMin,rangeMax\nx,2,1,4", WITH_BASELINE),
        ("name,Typical value,LHS lower bound,LHS upper bound\nx,2,1,4", WITH_BASELINE),
        ('"par" "min" "max"\n"x" 1 4 \t\t##from a survey [1]\n\n##[1] A paper', RANGE),
        ("parameter,var_id,min,max\nshape,x,1,4\nshape,y,1,4", {"description": "shape", **RANGE}),
        ("name,distribution\nx,0.4", {"value": 0.4}),
        ("name,value\nx,1/8 ≈ 0.13", {"value": 0.125}),
        ("x,2", {"value": 2}),
        ("x = 2  # a guess", {"value": 2}),
        ("x,y\n2,3", {"value": 2}),
        ("name,value\nx,TRUE", {"value": 1}),
        ('name,dist\nx,"B(2,3)"', {"distribution": "beta", "alpha": 2, "beta": 3}),
        ("name,dist,shape1,shape2\nx,beta,2,3", {"distribution": "beta", "alpha": 2, "beta": 3}),
        ("name,min,mode,max,dist\nx,1,0,4,U", {"distribution": "uniform", **RANGE}),
        ("name,min,mode,max,dist\nx,1,4,4,U", {"distribution": "uniform", **RANGE}),
        ("name,min,max,mean,sd,dist\nx,1,4,0,0,U", {"distribution": "uniform", **RANGE}),
        ("name,min,max,mean,sd,dist\nx,0,0,0,1,N", {"distribution": "normal", "mean": 0, "sd": 1}),
        ("Parameter,Symbol,min,max\nbirth.rate,x,1,4", {"description": "birth.rate", **RANGE}),
    ],
)
def test_what_is_read(write, text, spec):
    assert read_specs(write("t.csv", text)).specs["x"] == spec


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a\t0.2\t0\t0.6\tU\nb\t1\t2\t4\tT", "first line: name\tmin\tmode\tmax\tdistribution$"),
        ("a,2,1,4\nb,5,0,9", "first line: name,baseline,min,max$"),
        ("a 2 0.5 normal", "first line: name  mean  sd  distribution$"),
        ("region,mu,pop,k\nnorth,1,2,3\nsouth,1,2,3", "none of the headers region, mu, pop, k"),
        ("name,value,lower_95,upper_95\nx,2,1,4", "interval of confidence"),
        ("name,mean,se\nx,2,1", "head it 'sd'"),
        ("name,dist,par1,par2\nx,gamma,2,1", "a column of its own"),
        ("name,value,log_min,log_max\nx,2,0,1", "only meanlog and sdlog take logarithms"),
        ("name,max,Value from the literature\nx,2,1", "unknown meaning"),
        ("name,value\nx,1/8 = 0.5", "not a number"),
        ("name,min,max,fixed\nx,0,4,0\ny,0,2,1", "which parameters vary"),
        ("name,min,max,fixed\nx,0,4,TRUE", "which parameters vary"),
        ("name,value\nCoverage (%),0.8", "shares already"),
        ("name,value\nbeta (log10),-2", "logarithms"),
        ("name,value\nbeta (×10^-3),2", "scale"),
        ("name,value\nk-1,1\nk_1,2", "given twice"),
        ("name,value\n0.5,1", "not a name"),
    ],
)
def test_what_is_refused(write, text, message):
    with pytest.raises(hpvsens.InputError, match=message):
        hpvsens.read_table(write("t.csv", text))


@pytest.mark.parametrize(
    ("written", "name", "latex"),
    [
        ("beta'", "beta_prime", r"\beta'"),
        ("1/γ", "one_over_gamma", r"1/\gamma"),
        ("contact rate", "contact_rate", r"\mathrm{contact\ rate}"),
        ("k-1", "k_1", "k-1"),
        (r"$\beta^{\prime}$", "beta_prime", r"\beta'"),
        ("R*", "R_star", "R{}^*"),
        ("S(0)", "S_0", "S(0)"),
        ("Birth and death rate", "Birth_and_death_rate", r"\mathrm{Birth\ and\ death\ rate}"),
        ("Transmission rate (β)", "beta", r"\beta"),
        ("D (days)", "D", "D"),
        ("β_h", "beta_h", r"\beta_{h}"),
        ("lambda", "lambda", r"\lambda"),
    ],
)
def test_each_row_gets_a_name_and_keeps_its_label(write, written, name, latex):
    table = hpvsens.read_table(write("t.csv", f"name,min,max\n{written},2,4\n"))
    assert (table.sampled, table[name].latex) == ([name], latex)
    assert table.find(table[name].written_as or name) == name
    table.to_frame().to_csv("again.csv")
    assert hpvsens.read_table("again.csv").to_frame().equals(table.to_frame())


def test_a_row_without_a_symbol_is_named_by_its_words(write):
    path = write("t.csv", "Parameter,Symbol,Value\nRecovery rate,γ,1\nBiting rate,-,2\n")
    assert hpvsens.read_table(path).baselines() == {"gamma": 1, "Biting_rate": 2}


def test_a_unit_in_a_name_counts(write):
    table = hpvsens.read_table(write("t.csv", "name,value\nCoverage (%),80\n1/gamma (days),4\n"))
    assert table.baselines() == {"Coverage": 0.8, "one_over_gamma": 4, "gamma": 0.25}
    yearly = {"parameters": {"gamma": {"value": 9, "unit": "per year"}}, "outputs": {"y": "gamma"}}
    path = write("u.csv", "name,min,max,unit\n1/gamma,2,4,days\n")
    with pytest.raises(hpvsens.InputError, match="the model takes it in 'per year'"):
        hpvsens.run_analysis("prcc", yearly, table=path)


@pytest.mark.parametrize(
    ("formula", "name"),
    [("2*β'", "beta_prime"), ("k*contact rate", "contact_rate"), ("k-1", "k_1")],
)
def test_an_expression_is_told_what_to_call_it(cli, write, formula, name):
    write("t.csv", "name,value\nbeta',1\ncontact rate,2\nk-1,3\nk,10\n")
    write("m.toml", f'table = "t.csv"\n[outputs]\ny = "{formula}"\n')
    assert f"Call it {name}." in cli("check", "m.toml").err
    assert f"is called {name}" in " ".join(cli("check", "t.csv").out.split())
    model = hpvsens.load_model({"table": "t.csv", "outputs": {"y": "(k)-1 + k_1"}})
    assert model.evaluate().loc[0, "y"] == 12
