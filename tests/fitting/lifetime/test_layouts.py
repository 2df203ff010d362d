"""One simulated fleet, written in every layout, gives one fit: scipy's, of the lives that were simulated."""

import shlex
from functools import cache

import pytest
from scipy import stats
from simulated_fleet import BETWEEN_STOPS, WHOLE, simulate_fleet, write_tables


@cache
def truth(seed, is_whole):
    fleet = simulate_fleet(seed)
    lives = fleet if is_whole else fleet[fleet["machine"].duplicated() & (fleet["event"] != "end")]
    data = stats.CensoredData.right_censored(lives["life"], lives["event"] != "failure")
    shape, _, scale = stats.weibull_min.fit(data, 2, floc=0, scale=300)
    return fleet, [shape, scale, (lives["event"] == "failure").sum()]


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("layout", [*WHOLE, *BETWEEN_STOPS])
def test_every_layout_gives_the_same_fit(cli, tmp_path, layout, seed):
    fleet, right = truth(seed, layout in WHOLE)
    tables, options = (WHOLE | BETWEEN_STOPS)[layout](fleet)
    result = cli("fit", "lifetime", *write_tables(tmp_path, tables), *shlex.split(options), "--json")
    assert result.code == 0, result.err
    fit = result.json
    assert [fit["shape"], fit["scale"], fit["failures"]] == pytest.approx(right, rel=2e-5), fit
    assert fit["unit"] == "hours"
    if layout in BETWEEN_STOPS or fit["layout"] == "stops":
        repairs, pms = (fleet["length"][fleet["event"] == event] for event in ("failure", "PM"))
        times = [repairs.mean(), repairs.std() / repairs.mean(), pms.mean()]
        assert [fit["repair_time"], fit["repair_cv"], fit["pm_time"]] == pytest.approx(times, rel=2e-4)
        assert (fit["machines"], fit["missing_keys"]) == (4, {})
    if layout in WHOLE and fit["layout"] != "lives":
        last = fleet[fleet["event"] == "end"]
        assert fit["ages"] == pytest.approx(dict(zip(last["machine"], last["life"], strict=True)))
