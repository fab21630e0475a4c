"""Ground motion, event sets and hazard."""

import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
import scipy
import shapely

from perilflow.models.earthquake import events, geometry
from perilflow.models.earthquake.ground_motion import COEFFICIENTS, MEASURES, Footprints, median_motion, places_of
from perilflow.models.earthquake.hazard import site_hazard
from perilflow.models.earthquake.recurrence import Recurrence
from perilflow.models.earthquake.terms import FaultSource, PointSource, Shaking, ZoneSource

EPICENTRAL, JOYNER_BOORE = COEFFICIENTS
KM = 6371 * np.pi / 180


@pytest.mark.parametrize(("form", "distance"), [(EPICENTRAL, "dist_epi"), (JOYNER_BOORE, "dist_jb")])
def test_ground_motion_equals_pygmm_over_its_range(form, distance):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import pygmm
    styles = {"strike_slip": "SS", "normal": "NS", "reverse": "RS"}
    for magnitude, km, vs30, style in itertools.product([4, 5.5, 6.75, 8], [0, 20, 200], [150, 400, 750, 1200], styles):
        scenario = pygmm.Scenario(mag=magnitude, v_s30=vs30, mechanism=styles[style], **{distance: km})
        peer = pygmm.AkkarSandikkayaBommer2014(scenario)
        at = [np.flatnonzero(np.isclose(peer.periods, period))[0] for period in (0.1, 0.3)]
        ours = [median_motion(magnitude, km, vs30, style, measure, form) for measure in MEASURES]
        assert ours == pytest.approx([peer.pga, *peer.spec_accels[at]], rel=1e-6)
    deviations = [np.hypot(c.within, c.between) for c in COEFFICIENTS[form].values()]
    assert deviations == pytest.approx([peer.ln_std_pga, *peer.ln_stds[at]], abs=1e-4)


def test_the_check_values():
    found = [median_motion(6.5, 20, 400, "normal", measure, JOYNER_BOORE) for measure in MEASURES]
    assert found == pytest.approx([0.117667, 0.206930, 0.277244], abs=1e-6)


@pytest.mark.parametrize("scenario", [(3.5, 10, 400), (8.5, 10, 400), (6, 250, 400), (6, 10, 100)])
def test_use_outside_the_range_warns(scenario):
    with pytest.warns(UserWarning, match="The model holds for"):
        median_motion(*scenario)


def test_hazard_equals_cornells_integral():
    source = PointSource(name="p", longitude=0, latitude=0, rate=0.1, b=1, min_magnitude=5, max_magnitude=7)
    site = pd.DataFrame({"longitude": [25 / KM], "latitude": 0.0, "vs30": 400})
    hazard = site_hazard(Footprints(events.point_events(source), Shaking()), site)
    for measure, c in COEFFICIENTS[EPICENTRAL].items():

        def exceeding(m, level, measure=measure, c=c):
            score = np.log(level / median_motion(m, 25, 400, measure=measure)) / np.hypot(c.within, c.between)
            return 0.1 * np.log(10) * 10 ** (5 - m) / 0.99 * scipy.stats.norm.sf(score)

        rate = scipy.integrate.quad(exceeding, 5, 7, args=(hazard.motion(measure, 475)[0],), points=[6.75])[0]
        assert rate == pytest.approx(1 / 475, rel=3e-3)
    assert hazard.motion("pga", 5)[0] == 0


def test_a_zone_keeps_its_rate_and_spreads_it_by_area():
    zone, shape = ZoneSource(name="z", max_magnitude=7, spacing=40), shapely.box(170, 40, 190, 70)
    table = events.zone_events(zone, Recurrence(0.5, 1, 5, 7), shape)
    sines = np.sin(np.radians([40, 55, 70]))
    assert table["rate"].sum() == pytest.approx(0.5)
    assert table.query("latitude < 55")["rate"].sum() / 0.5 == pytest.approx(
        np.diff(sines)[0] / np.ptp(sines), abs=0.01
    )
    assert geometry.area(shape) == pytest.approx(6371**2 * np.radians(20) * np.ptp(sines))
    assert geometry.inside(shape, [-175, 175, 0], [50] * 3).tolist() == [True, True, False]


def test_a_buffer_is_a_circle_on_the_ground():
    assert geometry.area(geometry.widened(shapely.Point(10, 60), 100)) == pytest.approx(np.pi * 1e4, rel=3e-3)


def test_joyner_boore_distance_is_to_the_ruptures_shadow():
    # It runs north for 22 km and dips east at 45° to 10 km, so its largest events fill a shadow 10 km wide.
    fault = FaultSource(name="f", dip=45, lower_depth=10, rate=0.01, min_magnitude=7, max_magnitude=7.1)
    table = events.fault_events(fault, np.array([[0, 0], [0, 0.2]]))
    sites = pd.DataFrame({"longitude": np.array([5, -7, 30, 13]) / KM, "latitude": [0.1, 0.1, 0.1, 0.2 + 4 / KM]})
    squared = Footprints(table, Shaking(ground_motion=JOYNER_BOORE)).squared_distances(slice(None), places_of(sites))
    assert np.sqrt(squared) == pytest.approx(np.tile([0, 7, 20, 5], (len(table), 1)), abs=0.02)
    assert table["depth"].to_numpy() == pytest.approx(table["longitude"] * KM, abs=0.01)
