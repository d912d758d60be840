"""The guard's limits, runaways and timers. Each threshold of docs/safety.md has a row on either side of it."""

import msgspec
import pytest

from app.engine.safety import Fault, Guard, estimate
from procedures.equipment import Standard
from tests.app.engine.guard_table import JOB, PROBE, TYPE_S, Table, code, lagging, line, step


# 200 + 3 + 1.5 % = 206, and -20 - 3 - 1.5 % = -23.3
@pytest.mark.parametrize("column", ["display", "probe", "loose", "both"])
@pytest.mark.parametrize(
    ("setpoint", "celsius", "alarm"),
    [
        (200, 205.9, None),
        (200, 206.1, ("over-temperature", 120)),
        (-20, -23.2, None),
        (-20, -23.4, ("under-temperature", 120)),
        (-21, -23.9, None),  # trimmed to below the limit, and within 3 °C of that
        (-21, -24.1, ("under-temperature", 120)),
    ],
)
def test_limits(column, setpoint, celsius, alarm):
    curve = step(setpoint, 100, celsius)
    columns = {
        "display": {"display": curve},
        "probe": {"probe": curve},
        "both": {"display": setpoint, "probe": curve},
    }
    columns["loose"] = {"display": setpoint, "probe": curve, "loose": True}
    assert Table("bath", setpoint).run(300, **columns[column]) == alarm


def test_the_limit_is_named_and_a_references_own_counts():
    table = Table("furnace", 1010)
    assert table.run(100, 1010, probe=1019) is None
    assert table.run(200, 1010, second=1019) == ("over-temperature", 130)
    assert "1019.0 °C, is above the range of “second”, which ends at 1000 °C" in table.fault.text.en


@pytest.mark.parametrize(("celsius", "alarm"), [(22, None), (-2.9, None), (-3.1, "under-temperature")])
def test_a_furnace_may_be_colder_than_its_range(celsius, alarm):
    assert code(Table("furnace", 400).run(100, celsius)) == alarm


@pytest.mark.parametrize(("display", "refused"), [(206, False), (206.1, True)])
def test_before_loading(display, refused):
    guard = Guard(JOB, "bath")
    if refused:
        with pytest.raises(Fault, match=r"206\.1 °C, is above the range of the fluid"):
            guard.check_before_loading(display)
    else:
        assert guard.check_before_loading(display) is None


def test_a_display_past_a_limit_counts_only_where_no_reference_answers():
    table = Table("bath", 210)
    assert table.run(1000, 210, probe=199) is None
    assert table.run(2000, 210) == ("over-temperature", 1060)


@pytest.mark.parametrize(("probe", "alarm"), [(199, None), (205.9, None)])
def test_a_trimmed_display_is_corrected_by_the_offset(probe, alarm):
    table = Table("bath", 210).settle(400, 210, probe)
    assert table.run(1000, 210) == alarm
    assert code(table.run(1200, 210 + 206.2 - probe, probe=22, loose=True)) == "over-temperature"


def test_a_probe_on_the_bench_is_not_too_hot_for_alcohol():
    assert Table("alcohol", -30).run(2000, -30, probe=22, loose=True) is None
    assert Table("alcohol", -30).run(2000, -30, probe=lagging(line((0, -30)), 120, start=39)) is None
    assert Table("alcohol", -30).run(2000, -30, probe=41, loose=True) == ("over-temperature", 20)
    assert Table("alcohol", -5).run(2000, -5, probe=6) == ("over-temperature", 380)
    assert Table("alcohol", -5).run(2000, -5, probe=4) == ("over-temperature", 20)


def test_a_pyrometer_shows_only_too_much_heat():
    assert Table("furnace", 900).run(2000, line((0, 22), (2000, 900)), pyrometer=800) is None
    assert Table("furnace", 900).run(100, pyrometer=-50) is None
    assert Table("furnace", 900).run(100, pyrometer=1425) == ("over-temperature", 20)
    table = Table("furnace", 900)
    table.guard.steady(JOB.standard[4], 300, 900, True)
    assert table.run(1000, 900, pyrometer=1425) is None


# 400 + 10 + 3 % = 422
@pytest.mark.parametrize(
    ("display", "alarm"),
    [
        (step(400, 100, 421.9), None),
        (step(400, 100, 422.1), ("over-temperature", 120)),
        (lambda t: 950 if t == 100 else 400, None),
        (lambda t: 950 if t in (100, 120, 140) else 400, None),
        # On the way down, with one garbled reply; and turning back up
        (lambda t: 0 if t == 100 else 900 - t / 10, None),
        (step(500, 100, 524.9), None),
        (step(500, 100, 525.1), ("over-temperature", 120)),
        (line((0, 600), (100, 500), (200, 500), (210, 576)), ("over-temperature", 230)),
        # It fell quickly, so it may swing back by twice the margin more.
        (line((0, 600), (100, 500), (200, 500), (210, 570), (260, 570), (300, 400)), None),
        # It rose by 24 °C in the 4 min before it passed the set point, and so may coast that much further.
        (line((0, 340), (1040, 444), (1200, 400)), ("over-temperature", 1040)),
        (line((0, 340), (600, 400), (700, 443), (720, 443), (800, 400)), None),
        (line((0, 340), (600, 400), (700, 448), (720, 448), (800, 400)), ("over-temperature", 720)),
        # By twice the margin at most
        (line((0, 20), (200, 400), (220, 464), (260, 464), (280, 400)), None),
        (line((0, 20), (200, 400), (220, 467), (260, 467), (280, 400)), ("over-temperature", 240)),
    ],
)
def test_runaway(display, alarm):
    assert Table("furnace", 400).run(1500, display) == alarm


def test_once_it_is_steady_a_source_has_no_coasting_left():
    ramp = line((0, 340), (100, 400))
    table = Table("furnace", 400).settle(500, ramp, ramp)
    assert table.run(600, 422.1) == ("over-temperature", 530)
    assert "risen to 422.1 °C against a set point of 400 °C" in table.fault.text.en


def test_before_any_set_point_only_the_limits_count():
    guard = Guard(JOB, "furnace")
    for now in range(0, 2000, 10):
        guard.check(now, 900, {}, {"probe": 900 + now / 1000})
    guard.aim(400)
    guard.check(2000, 900, {})
    assert not guard.suspicious


# 100 - 5 - 1 % = 94
@pytest.mark.parametrize(
    ("display", "alarm"),
    [
        (94.1, None),
        (93.9, ("no-rise", 910)),
        (0.0, ("no-rise", 910)),
        (lambda t: 30 + 0.52 * t / 900, None),
        (lambda t: 30 + 0.48 * t / 900, ("no-rise", 910)),
        (step(100, 500, 80), ("no-rise", 1400)),
    ],
)
def test_no_rise(display, alarm):
    assert Table("bath", 100).run(3000, display) == alarm


def test_a_new_set_point_has_its_own_time_to_rise():
    table = Table("bath", 100)
    assert table.run(800, 50) is None
    table.guard.aim(120)
    assert table.run(3000, 50) == ("no-rise", 1720)


# 400 - 45.4 (offset) - 5 = 349.6, less 5 and 1 % = 341.1
@pytest.mark.parametrize(
    ("probe", "confirmed", "loose", "alarm"),
    [
        (340, True, False, ("no-rise", 1270)),
        (342, True, False, None),
        (50, False, False, None),
        (50, True, True, None),
    ],
)
def test_a_source_set_by_hand_must_rise_once_that_is_confirmed(probe, confirmed, loose, alarm):
    table = Table("furnace", 400)
    if confirmed:
        table.guard.confirm_set()
    assert table.run(2000, probe=probe, loose=loose) == alarm


# Set by hand to 100 °C: 100 + 20 (offset), then 10 + 3 % more, is 133.6
@pytest.mark.parametrize("loose", [False, True])
@pytest.mark.parametrize(("probe", "alarm"), [(133.5, None), (133.7, ("over-temperature", 1020))])
def test_a_runaway_that_only_the_reference_shows(loose, probe, alarm):
    table = Table("bath", 100)
    assert table.run(900, probe=100) is None
    assert table.run(1500, probe=step(100, 1000, probe), loose=loose) == alarm
    if loose:
        assert Table("bath", 100).run(1500, 100, probe=step(100, 1000, probe), loose=True) == alarm


def test_a_probe_may_be_taken_out_and_put_back_on_the_way_down():
    for shown in (lambda curve: curve, lambda curve: None):
        table, course = Table("furnace", 900).settle(400, shown(900), 900), line((400, 900), (6400, 400))
        table.guard.aim(400)
        block = lagging(course, 900)
        assert table.run(1500, shown(course), probe=block) is None
        assert table.run(2000, shown(course), probe=step(50, 1900, block(1900)), loose=True) is None
        assert table.run(2200, shown(course), probe=line((2000, 50), (2200, block(2200)))) is None
        assert table.run(7000, shown(course), probe=block) is None


def test_by_hand_a_source_may_go_to_any_set_point_that_it_was_given():
    table = Table("bath", 30).settle(400, None, 30)
    table.guard.aim(150)
    table.guard.aim(100)
    assert table.run(3000, probe=line((1000, 30), (2900, 150))) is None
    assert table.run(3650, probe=line((3000, 150), (3300, 100))) is None
    table.guard.steady(PROBE, 100, None, True)
    assert table.run(3700, probe=103.5) is None
    assert code(table.run(3800, probe=140, loose=True)) == "over-temperature"


# IEC 60751 and ITS-90: 25.49 Ω at 0 °C is 5.5 Ω at -189 °C. The guard's straight line has -220 °C at about 3.8 Ω.
@pytest.mark.parametrize(
    ("ohms", "display", "loose", "alarm"),
    [
        (0.0, 60, False, ("sensor-shorted", 20)),
        (0.0, 60, True, None),
        (0.0, None, True, ("sensor-shorted", 20)),
        (5.5, 60, False, ("under-temperature", 20)),
        (lambda t: 0.0 if t % 20 else 31.5, 60, False, None),
    ],
)
def test_a_short(ohms, display, loose, alarm):
    assert Table("bath", 60).run(300, display, loose, sprt=ohms) == alarm


@pytest.mark.parametrize(
    ("standard", "signal", "celsius", "within"),
    [
        # NIST's table for type S: 0.143 mV at 25 °C, 1.441 at 200, 4.233 at 500, 11.951 at 1200
        (TYPE_S, 0.143, 25, False),
        (TYPE_S, 1.441, 200, False),
        (TYPE_S, 4.233, 500, True),
        (TYPE_S, 11.951, 1200, False),
        (PROBE, 1700, 1700, True),
    ],
)
def test_a_temperature_beyond_the_certificate(standard, signal, celsius, within):
    assert estimate(standard, signal) == (pytest.approx(celsius, abs=2), within)


def test_a_reading_that_comes_seldom_keeps_its_timer():
    def seldom(t):
        return None if t % 40 else 210

    assert Table("bath", 200).run(300, 200, probe=seldom) == ("over-temperature", 40)


def test_the_guard_is_suspicious_until_a_doubt_is_settled():
    table = Table("bath", 100).settle(400, 100, 100)
    seen = []
    for until, probe in ((410, 100), (420, 80), (450, 100), (460, 80), (600, None), (610, None), (630, 80)):
        assert table.run(until, 100, probe=probe) is None
        seen.append(table.guard.suspicious)
    assert seen == [False, True, False, True, True, False, True]
    table.guard.moved()
    assert not table.guard.suspicious


def test_a_probe_that_may_be_outside_does_not_hide_the_display():
    assert Table("bath", 200).run(300, 207, probe=100, loose=True) == ("over-temperature", 20)


def test_a_probe_that_is_put_back_has_its_time_again():
    table = Table("alcohol", -5)
    assert table.run(1000, -5, probe=22, loose=True) is None
    assert table.run(2000, -5, probe=6) == ("over-temperature", 1380)


def test_a_second_probe_may_go_into_a_source_that_was_hotter_meanwhile():
    table = Table("bath", 50)
    assert table.run(500, second=50) is None
    table.guard.aim(150)
    table.settle(1000, None, 160).guard.aim(50)
    assert table.run(1300, second=160) is None


def test_other_sensors_beyond_their_certificates():
    def standard(sensor, **more):
        return msgspec.convert({"id": "s", "sensor": sensor} | more, Standard)

    # NIST, type K: 1.000 mV at 25 °C and 4.096 at 100. IEC 60751: 84.27 Ω at -40 °C.
    couple = standard({"kind": "thermocouple", "type": "K", "range": [300, 900]}, junction=25)
    assert estimate(couple, 3.096) == (pytest.approx(100, abs=0.1), False)
    in_ice = standard({"kind": "thermocouple", "type": "K", "range": [300, 900]})
    assert estimate(in_ice, 1.000) == (pytest.approx(25, abs=0.1), False)
    assert estimate(in_ice, 0.020) == (pytest.approx(0.5, abs=0.1), False)
    # The usual coefficients of a thermistor with 10 kΩ at 25 °C
    coefficients = {"a": 1.129148e-3, "b": 2.34125e-4, "c": 8.76741e-8}
    thermistor = standard({"kind": "steinhart-hart", "range": [50, 100], **coefficients})
    assert estimate(thermistor, 10_000) == (pytest.approx(25, abs=0.01), False)
    # IEC 60751: 109.73 Ω at 25 °C
    warm = standard({"kind": "cvd", "r0": 100, "range": [50, 200]})
    assert estimate(warm, 109.73) == (pytest.approx(25, abs=1), False)
    platinum = standard({"kind": "cvd", "r0": 100, "range": [-30, 200]})
    assert estimate(platinum, 84.27) == (pytest.approx(-40, abs=0.1), False)
    table = standard({"kind": "table", "unit": "mV", "table": [[800, 1.0, 0.01]]})
    assert estimate(table, 50) == (None, False)


@pytest.mark.parametrize(
    ("source", "setpoint", "display", "loose", "columns"),
    [
        ("bath", 200, 200, False, {"probe": 210, "second": 200}),
        ("bath", 100, 100, True, {"probe": 140, "second": 100}),
        ("furnace", 900, None, False, {"narrow": 1019, "pyrometer": 900}),
    ],
)
def test_a_sound_reference_does_not_restart_the_timer_of_another(source, setpoint, display, loose, columns):
    assert Table(source, setpoint).run(300, display, loose, **columns) == ("over-temperature", 20)


def test_each_reference_has_its_own_runaway_timer_without_a_display():
    outcome = Table("bath", 100).run(1500, probe=step(100, 1000, 140), second=100)
    assert outcome == ("over-temperature", 1020)


@pytest.mark.parametrize(("setpoint", "garbled"), [(200, 210), (100, 140), (-20, -30)])
def test_a_suspicion_ends_when_a_loose_probe_reads_the_room_again(setpoint, garbled):
    table = Table("bath", setpoint)
    assert table.run(0, setpoint, probe=garbled, loose=True) is None
    assert table.guard.suspicious
    assert table.run(10, setpoint, probe=22, loose=True) is None
    assert not table.guard.suspicious


def test_a_probe_that_warms_up_in_a_cooling_furnace_is_no_runaway():
    table = Table("furnace", 400)
    assert table.run(100, probe=100, loose=True) is None
    assert table.run(1000, probe=line((110, 100), (300, 880), (1000, 800))) is None


@pytest.mark.parametrize(("setpoint", "display"), [(200, 210), (-20, -30)])
def test_a_suspicion_of_the_display_ends_when_a_reference_answers(setpoint, display):
    table = Table("bath", setpoint)
    assert table.run(0, display) is None
    assert table.guard.suspicious
    assert table.run(10, display, probe=setpoint) is None
    assert not table.guard.suspicious


def test_before_any_set_point_a_reference_need_not_rise_or_agree():
    guard = Guard(JOB, "furnace")
    for now in range(0, 2000, 10):
        guard.check(now, None, {"probe": 500 - now / 1000})
    assert not guard.suspicious
