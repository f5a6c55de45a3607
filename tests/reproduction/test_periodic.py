import numpy as np
import pytest
from pytest import approx
from scipy.linalg import expm
from scipy.optimize import brentq

import hpvsens

SEASONAL = {
    "infected": ["E", "I"],
    "period": 1,
    "parameters": {"b": {"baseline": 12.6, "min": 10, "max": 15}},
    "definitions": {"new": "b*(1 + 0.8*cos(2*pi*t))*S*I"},
    "equations": {"S": "0.02*(1 - S) - new", "E": "new - 12*E", "I": "12*E - 12*I"},
    "initial": {"S": 0.999, "I": 0.001},
    "new_infections": {"E": "new"},
}
PULSES = {
    "infected": "I",
    "period": "T",
    "parameters": {"p": {"baseline": 0.3, "min": 0.1, "max": 0.6}, "T": 2},
    "equations": {"S": "0.02*(1 - S) - 200*S*I", "I": "200*S*I - 20.02*I"},
    "initial": {"S": 0.1, "I": 0.001},
    "new_infections": {"I": "200*S*I"},
    "events": [{"at": 2, "every": "T", "set": {"S": "(1 - p)*S"}}],
}


def R0_of(file, **given):
    found = hpvsens.load_model(file).evaluate(given or None, "R0")
    assert (found["status"] == "ok").all(), found["status"]
    return found["R0"].to_numpy()


def findings(file):
    analysis = hpvsens.run_analysis("prcc", file, outputs="R0", samples=50)
    return {one.kind: one for one in analysis.findings if "R0" in one.kind or "free" in one.kind}


def pulsed_R0(p, T):
    """Shulgin, Stone and Agur (1998): the mean of S over its cycle."""
    left = np.exp(-0.02 * T)
    after = (1 - p) * (1 - left) / (1 - (1 - p) * left)
    return 200 / 20.02 * (1 - (1 - after) * (1 - left) / (0.02 * T))


def test_a_season():
    assert R0_of(SEASONAL) == approx(0.960703, rel=1e-6)
    assert hpvsens.load_model(SEASONAL).evaluate(None, "critical(b)").iloc[0, 0] == approx(
        12.6 / 0.960703, rel=1e-6
    )
    assert findings(SEASONAL) == {}


@pytest.mark.parametrize("first", [0, 2, 0.3, 11, -5])
def test_pulses_whenever_they_begin(first):
    file = PULSES | {"events": [PULSES["events"][0] | {"at": first}]}
    assert R0_of(file) == approx(1.018022, rel=1e-6)
    p, T = np.array([0, 0.05, 0.9, 1]), np.array([2, 0.01, 30, 1])
    np.testing.assert_allclose(R0_of(file, p=p, T=T), pulsed_R0(p, T), rtol=1e-6)


def test_pulses_serve_every_analysis():
    assert findings(PULSES) == {}
    table = hpvsens.run_analysis("elasticity", PULSES, outputs="R0").tables["elasticity"]
    slope = (pulsed_R0(0.3001, 2) - pulsed_R0(0.2999, 2)) / 2e-4
    assert table["elasticity"][0] == approx(slope * 0.3 / pulsed_R0(0.3, 2), rel=1e-4)
    crossing = hpvsens.run_analysis("sweep", PULSES, parameter="p").tables["crossings"]["value"]
    assert crossing.tolist() == approx([brentq(lambda p: pulsed_R0(p, 2) - 1, 0, 1)], rel=1e-6)


def test_a_closed_population_with_pulses():
    file = PULSES | {
        "definitions": {"N": "S + V + I"},
        "equations": {"S": "0.02*V + 20.02*I - 200*S*I", "V": "-0.02*V", "I": "200*S*I - 20.02*I"},
        "events": [{"at": 0, "every": "T", "set": {"S": "(1 - p)*S", "V": "V + p*S"}}],
    }
    with pytest.raises(hpvsens.InputError, match="not unique"):
        R0_of(file)
    assert R0_of(file | {"disease_free": {"N": 1}}) == approx(pulsed_R0(0.3, 2), rel=1e-6)
    assert "disease_free_not_at_rest" in findings(file | {"disease_free": {"S": 1, "V": 0}})


def test_school_terms_in_days_with_yearly_treatment():
    file = SEASONAL | {
        "period": 365,
        "definitions": {"new": "b*if(mod(t, 365) < 200, 0.06, 0.01)*S*I"},
        "equations": {"S": "4e-5*(1 - S) - new", "E": "new - 0.2*E", "I": "0.2*E - 0.5*I"},
        "events": [{"at": 200, "every": 365, "set": {"I": "0.1*I"}}],
    }

    def growth(R0):
        term, holiday = (np.array([[-0.2, 12.6 * b / R0], [0.2, -0.5]]) for b in (0.06, 0.01))
        year = expm(165 * holiday) @ np.diag([1, 0.1]) @ expm(200 * term)
        return np.log(np.abs(np.linalg.eigvals(year)).max())

    assert R0_of(file) == approx(brentq(growth, 0.3, 3), rel=1e-6)


def test_seasonal_mosquitoes_with_a_logistic_growth():
    file = {
        "infected": "Y",
        "period": 1,
        "parameters": {"r": 3},
        "equations": {"X": "X*(r + 2*sin(2*pi*t) - X) - X*Y", "Y": "X*Y - 2*Y"},
        "initial": {"X": 0.01},
        "new_infections": {"Y": "X*Y"},
    }
    # Over a cycle, the mean of X is r.
    assert R0_of(file, r=[3, 0.2, -1]) == approx([1.5, 0.1, 0], rel=1e-6)


def test_a_model_that_does_not_change_has_its_usual_R0(seir):
    assert R0_of(seir | {"period": 365}) == approx(R0_of(seir), rel=1e-7)


def test_a_series_as_the_season():
    season = {"times": [0, 0.5, 1], "values": [0, 2, 0]}
    file = PULSES | {"period": 1, "events": [], "series": {"rain": season}}
    file["equations"] = file["equations"] | {"I": "200*rain*S*I - 20.02*I"}
    file["new_infections"] = {"I": "200*rain*S*I"}
    assert R0_of(file) == approx(200 / 20.02, rel=1e-6)
    assert "R0_of_one_period" in findings(file)


@pytest.mark.parametrize("file", [SEASONAL | {"period": 1.5}, PULSES | {"period": 3}])
def test_a_wrong_period_is_refused(file):
    with pytest.raises(hpvsens.InputError, match="do not repeat with this period"):
        R0_of(file)


@pytest.mark.parametrize(("period", "message"), [(0, "not above 0"), ("2*S", "cannot use S")])
def test_mistakes_in_the_period(period, message):
    with pytest.raises(hpvsens.InputError, match=message):
        hpvsens.load_model(SEASONAL | {"period": period})


@pytest.mark.parametrize(
    ("file", "kind", "period"),
    [(SEASONAL, "R0_frozen_in_time", 1), (PULSES, "R0_without_events", 2)],
)
def test_a_model_that_repeats_is_told_of_period(file, kind, period):
    without = {key: value for key, value in file.items() if key != "period"}
    assert f"period = {period}," in findings(without)[kind].remedy


def test_events_that_end_do_not_make_a_model_periodic():
    file = {key: value for key, value in PULSES.items() if key != "period"}
    file["events"] = [event | {"until": 10} for event in PULSES["events"]]
    assert "period" not in findings(file)["R0_without_events"].remedy


@pytest.mark.parametrize("first", [0.001, 0.1])
@pytest.mark.parametrize("period", [{}, {"period": 1}])
def test_a_lockdown_that_only_infection_starts_is_off_in_R0(period, first):
    incidence = "3*(1 - 0.5*closed)*S*I"
    file = {
        "parameters": {"g": 2},
        "initial": {"S": 0.9, "I": first, "closed": "I > 0.02"},
        "equations": {"S": f"1 - S - {incidence}", "I": f"{incidence} - g*I", "closed": "0"},
        "events": [
            {"when": "I > 0.02", "set": {"closed": 1}},
            {"when": "I/(S + I) < 0.01", "set": {"closed": 0}},
        ],
        "infected": ["I"],
        "new_infections": {"I": incidence},
    }
    found = hpvsens.load_model(file | period).evaluate(None, "R0")
    assert found["R0"][0] == pytest.approx(1.5, rel=1e-6)
