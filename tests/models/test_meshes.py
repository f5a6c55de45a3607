"""Peaks and integrals that are found on a mesh, where the course jumps or a condition is tied."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

import hpvsens

LOCKDOWN = {
    "infected": ["I"],
    "parameters": {"b": 0.3, "g": 0.1, "c": 0.8},
    "definitions": {"new": "b*(1 - c*(I > 500))*S*I/10000"},
    "equations": {"S": "-new", "I": "new - g*I"},
    "initial": {"S": 9999, "I": 1},
    "new_infections": {"I": "new"},
}


def only(model, output, time, **given):
    found = model.evaluate(given or None, output, time)
    assert (found["status"] == "ok").all()
    return found.iloc[:, 0].to_numpy()


@pytest.mark.parametrize(("sign", "time"), [(">", 31.67280), (">=", 149.70775)])
def test_R_eff_is_1_while_a_lockdown_holds_the_run(sign, time):
    found = only(hpvsens.load_model(LOCKDOWN), f"integral(R_eff {sign} 1)", 300)
    assert found == approx([time], rel=1e-6)


def test_the_time_for_which_R_eff_is_above_1_has_the_right_elasticity():
    def turn(b):
        def slopes(_, y):
            return [-b * y[0] * y[1] / 1e4, (b * y[0] / 1e4 - 0.1) * y[1]]

        options = {"events": lambda _, y: b * y[0] / 1e4 - 0.1, "rtol": 1e-12, "method": "DOP853"}
        return solve_ivp(slopes, [0, 300], [9999, 1], atol=1e-12, **options).t_events[0][0]

    model = hpvsens.load_model(LOCKDOWN, {"c": 0})
    found = only(model, "integral(R_eff > 1)", 300, b=[0.3, 0.30003])
    expected = [turn(0.3), turn(0.30003)]
    assert found == approx(expected, rel=1e-6)
    assert np.diff(found) == approx(np.diff(expected), rel=1e-3)


def test_a_jump_at_the_edge_of_a_gap_is_located():
    model = hpvsens.load_model(lambda k, times: {"y": 1.0 * (times < k)}, {"k": [1, 9]})
    ends = np.array([1.25 + 1e-3, 2.5 - 1e-4, np.pi])
    assert only(model, "integral(y)", 10, k=ends) == approx(ends, rel=1e-8)


def test_the_highest_of_many_teeth_is_found():
    """Each pulse opens the gap to the comparator, which closes again within a few thousandths."""
    model = hpvsens.load_model(
        {
            "parameters": {"p": 1, "k": 30},
            "equations": {"x": "-k*x"},
            "events": [{"at": 0.37, "every": 1.01, "set": {"x": "p*(1 - (t - 20)^2/1e5)"}}],
        }
    ).with_comparator({"p": 0})
    pulses = 0.37 + 1.01 * np.arange(39)
    heights = 1 - (pulses - 20) ** 2 / 1e5
    assert only(model, "peak(x - comparator(x))", 39) == approx([heights.max()], rel=1e-7)
    found = only(model, "peak_time(x - comparator(x))", 39)
    assert found == approx([pulses[heights.argmax()]], rel=1e-7)
