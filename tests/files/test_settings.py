"""Settings mean what they say: copies, equality, ignored ones, and the names that people try."""

import pickle
import pydoc
import warnings

import numpy as np
import pytest

import aqmc_dash as aq
from aqmc_dash._parameters import NAMES

DIMER = [[0, -1], [-1, 0]]
CHANGES = [
    {"time_limit": 10},
    {"target_error": 0.01},
    {"hopping": DIMER},
    {"trial_matrix": np.eye(16), "beta_trial": 2},
    {"ramp_table": [0, 1]},
    {"bonds": [[0, 0, 1, 0, -1]]},
    {"method": "variational"},
    {"method": "variational", "trial_u": 2},
    {"method": "variational", "trial_order": "charge"},
    {"lattice": "cubic", "interactions": [0, 0, 0, 0, 1, 0.5]},
]


@pytest.mark.parametrize("changes", CHANGES, ids=lambda changes: "-".join(changes))
def test_replace_equals_the_constructor(changes):
    made = aq.Parameters(U=6, **changes)
    assert aq.Parameters(U=6).replace(**changes) == made != aq.Parameters(U=6)
    assert pickle.loads(pickle.dumps(made)) == made


def test_print_and_help_show_the_settings():
    assert all(words in str(aq.Parameters(U=6)) for words in ("U=6.0", "beta=8.0", "method='aqmc'"))
    text = pydoc.render_doc(aq.Parameters)
    assert all(f"{name} : " in text for name in NAMES)


@pytest.mark.parametrize(
    ("values", "ignored"),
    [
        ({"mu": 0, "density": 0.5}, "density"),
        ({"hopping": DIMER, "nx": 6}, "nx"),
        ({"method": "dqmc", "u_max": 8}, "u_max"),
        ({"method": "dqmc", "beta_trial": 3}, "beta_trial"),
        ({"trial": "neel"}, "trial"),
        ({"flux_width": 2}, "flux_width"),
        ({"tau_max": 3}, "tau_max"),
        ({"layers": 3}, "layers"),
        ({"method": "variational", "beta": 4}, "beta"),
        ({"spin_excess": 2}, "spin_excess"),
        ({"nx": 1, "ny": 1, "V": 1}, "V"),
        ({"trial_order": "charge"}, "trial_order"),
    ],
)
def test_an_ignored_setting_is_a_warning_and_no_refusal(values, ignored):
    with pytest.warns(UserWarning, match=f"^{ignored} is ignored"):
        aq.Parameters(**values)


def test_settings_that_all_matter_raise_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert aq.Parameters(density=0.5, beta_trial=3, trial="neel", u_max=6).replace(mu=0).mu == 0


@pytest.mark.parametrize(
    ("name", "meant"),
    [("T", "beta"), ("t", "t_x"), ("L", "nx"), ("nup", "spin_excess"), ("Lx", "nx"), ("filling", "density")]
    + [(name, "'hund'") for name in ("U_prime", "Uprime", "U'", "J", "J_H", "hunds", "Hund")]
    + [(name, "'V'") for name in ("v", "V1", "V_nn", "Ham_V")]
    + [(name, "'interactions'") for name in ("V2", "V_ij", "interaction")],
)
def test_the_usual_names_of_the_field_lead_to_ours(name, meant):
    with pytest.raises(aq.ParameterError, match=meant):
        aq.Parameters(**{name: 1})
