"""Seeded runs give the numbers of release 0.1.0, which wrote data/seeded_runs.json."""

import json

import pytest
from support import DATA

import aqmc_dash as aq

CASES = json.loads((DATA / "seeded_runs.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("case", CASES, ids=lambda case: "-".join(map(str, list(case["parameters"].values())[:4])))
def test_a_seeded_run_keeps_its_numbers(case):
    channel = "spin" if case["parameters"].get("U", 4) > 0 else "charge"
    result = aq.run(
        aq.Parameters(**{"ramp": "linear", "dtau": 0.1} | case["parameters"], channel=channel), progress=False
    )
    result = result.assign(field_sum=result.fields.sum(), spin_zz_at_1=result.spin_zz.sel(dx=1, dy=0))
    # Another processor rounds differently, but one different flip would change the third digit.
    assert {name: float(result[name]) for name in case["results"]} == pytest.approx(case["results"], abs=1e-6)
