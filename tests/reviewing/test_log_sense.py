"""What no multirotor can do is never passed on unsaid, and nor is a part of a flight that is left out."""

import numpy as np
import pytest
from synthetic_logs import FLIGHT, WRITERS, assert_is_the_flight, fly, joined, route, written

import geoump

LOG = FLIGHT
T, LAT, HEIGHT = LOG["time"], LOG["lat"], LOG["height"]


def reviewed(review, folder, suffix, warns=None, log=LOG, **options):
    (path := folder / f"log{suffix}").write_bytes(WRITERS[suffix](log, **options))
    return review(path, warns=warns)


@pytest.mark.parametrize("suffix", [".tlog", ".bin", ".log", ".ulg"])
@pytest.mark.parametrize(
    ("packs", "warns"),
    [((0.6, 1, 0.4), None), ((0.5, 0.5), "If one of them repeats"), ((1, 0), "no current")],
)
def test_packs_add_up_and_their_sum_counts_once(suffix, packs, warns, tmp_path, review):
    assert_is_the_flight(reviewed(review, tmp_path, suffix, warns, packs=packs))


@pytest.mark.parametrize("suffix", [".tlog", ".bin", ".log"])
@pytest.mark.parametrize(
    ("packs", "monitors"), [((0.5, 0.5), (4, 4)), ((1, 1), (4, 10)), ((1, 0.5), (10, 4))]
)
def test_ardupilots_parameters_tell_packs_from_their_sum(suffix, packs, monitors, tmp_path, review):
    assert_is_the_flight(reviewed(review, tmp_path, suffix, packs=packs, monitors=monitors))


@pytest.mark.parametrize("cells", [12, 14])
def test_every_cell_of_a_large_pack_counts(cells, tmp_path, review):
    log = LOG.assign(voltage=LOG["voltage"] * 2, current=LOG["current"] / 2)
    assert_is_the_flight(reviewed(review, tmp_path, ".tlog", log=log, packs=(1,), cells=cells))


def test_only_the_autopilots_heartbeat_tells_when_the_motors_run(tmp_path, review):
    others = (191, 18), (154, 26), (1, 18), (100, 2)
    assert_is_the_flight(reviewed(review, tmp_path, ".tlog", others=others))


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"height": HEIGHT * 100}, "height=NAME"), ({"lat": 47 + (LAT - 47) * 30}, "fly at over")],
)
def test_impossible_speeds_are_refused(change, cause):
    with pytest.raises(geoump.InputError, match=cause):
        geoump.review(LOG.assign(**change))


@pytest.mark.parametrize(
    ("change", "warns"),
    [
        ({"height": HEIGHT * 10}, "climb or sink at 20 m/s"),
        ({"time": T / 6}, "would fly at"),
        ({"time": T / 60}, "or its time has another unit"),
        ({"time": T * 100}, "hardly move"),
    ],
)
def test_a_doubtful_flight_is_not_fitted(change, warns, review):
    doubtful = LOG.assign(**change, lat=LAT + 0.01).rename(columns={"time": "time_s"})
    assert review(doubtful, warns=warns).aircraft == {}
    assert review([doubtful, LOG], warns=warns).aircraft == review(LOG).aircraft


@pytest.mark.parametrize("factor", [0.01, 100])
def test_an_impossible_power_is_left_out(factor, tmp_path, review):
    result = reviewed(
        review, tmp_path, ".bin", "no multirotor does", LOG.assign(current=LOG["current"] * factor)
    )
    assert {"hover_power_w", "cruise_power_w"} <= result.left_out.keys()


def test_a_spike_of_the_current_is_left_out(review):
    assert_is_the_flight(review(LOG.assign(current=LOG["current"].mask(T == 50, 6553.5)), warns="no power"))


@pytest.mark.parametrize("lost", [0.0, np.nan])
def test_a_flight_goes_on_when_its_current_is_lost(lost, review):
    result = review(LOG.assign(current=LOG["current"].mask(T > 60, lost)), warns="no power that can be true")
    assert result.flights["distance_m"][0] == pytest.approx(360, rel=0.01)
    assert result.flights["energy_wh"].isna().all()
    assert result.aircraft["hover_power_w"] == pytest.approx(420, rel=0.01)


@pytest.mark.parametrize("change", [{"lat": LAT + 0.0006}, {"lat": 12.0}, {"height": HEIGHT + 300}])
@pytest.mark.parametrize("seconds", [0.1, 3])
def test_a_leap_away_and_back_is_left_out(change, seconds, review):
    log = LOG.mask(T.between(40, 40 + seconds), LOG.assign(**change), axis=0)
    assert_is_the_flight(review(log, warns="leap away and back"))


def test_a_flight_that_seems_to_draw_nothing_is_still_found(review):
    result = review(joined(LOG, LOG, LOG.assign(current=0.1)), warns="no multirotor does")
    assert result.flights["energy_wh"].notna().tolist() == [True, True, False]


def test_a_jump_that_stays_is_named_and_not_fitted(review):
    result = review(LOG.assign(lat=LAT + 0.002 * (T > 42)), warns="position jumps by 222 m")
    assert result.aircraft["speed_m_s"] == pytest.approx(10, rel=0.02)


def test_a_position_that_freezes_in_flight_is_a_gap(review):
    frozen = LOG.assign(**LOG[["lat", "lon"]].mask(T.between(36, 46)).ffill())
    assert review(frozen, warns="no positions for 10 s").flights["distance_m"][0] == pytest.approx(
        360, rel=0.01
    )


@pytest.mark.parametrize("suffix", [".tlog", ".csv"])
def test_the_flight_before_a_late_fix_counts(suffix, tmp_path, review):
    late = LOG.assign(**LOG[["lat", "lon"]].mask(T < 25, 0.0))
    assert_is_the_flight(review(written(tmp_path, suffix, late), warns="no positions for 20 s"))


def test_a_height_that_waits_for_the_fix_is_not_the_ground(review):
    late = LOG.assign(height=HEIGHT + 12)
    late.loc[T < 7, ["lat", "lon", "height"]] = 0.0
    assert_is_the_flight(review(late))


def test_a_height_of_zero_that_leaps_is_no_height(review):
    assert_is_the_flight(review(LOG.assign(height=(HEIGHT + 430).mask(T < 3, 0))))


def test_a_slow_gps_in_a_fast_table_does_not_jump(review):
    slow = LOG.assign(**LOG[["lat", "lon"]].mask(T % 3 > 0).ffill())
    assert review(slow).flights["distance_m"][0] == pytest.approx(360, rel=0.03)


def test_a_whole_flight_without_a_fix_is_named(tmp_path, review):
    path = written(tmp_path, ".bin", joined(LOG, LOG.assign(lat=0.0, lon=0.0)))
    assert_is_the_flight(review(path, warns="no positions for 2 min 3. s in which the motors ran"))


def test_a_wait_just_above_the_ground_is_part_of_the_flight(review):
    log = fly(route((60, 0, 5)))[["time", "lat", "lon", "height"]]
    low = log.assign(height=log["height"].mask(log["time"].between(1, 20), log["height"].clip(lower=1.5)))
    waited_s = review(low).flights["duration_s"][0] - review(log).flights["duration_s"][0]
    assert waited_s == pytest.approx(9, abs=1.5)
