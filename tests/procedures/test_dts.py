import hashlib
import math

import pytest

from hal.traces import read_trace
from procedures import checks
from procedures.dts import PROCEDURE, section
from tests.support import contributions, evaluate, make_job

HEAD = "item,point,series,reference,device\n"
SHORT = {"method.points": [40, 50, 60], "device.0.sensing_length_m": 4}


def rows(item, point, references, readings, series=""):
    return "".join(f"{item},{point},{series},{r},{d}\n" for r, d in zip(references, readings, strict=True))


def test_the_worked_example(tmp_path):
    # Four readings whose s is 0.163
    readings = [60.4 + side * 0.163 * math.sqrt(3) / 2 for side in (-1, 1, -1, 1)]
    change = {
        "standard.0.expanded": 0.003,
        "meter.0.ranges": [{"unit": "Ω", "range": 100, "reading_ppm": 500}],
    }
    sheet = HEAD + rows("error", 60, [60.05] * 4, readings)
    (result,) = evaluate(tmp_path, "dts", sheet, make_job("dts", change))[0].results
    assert contributions(result)["meter"] == pytest.approx(0.091, abs=5e-4)
    assert contributions(result)["SPRT stability"] == pytest.approx(0.008 / math.sqrt(3))
    assert (result.reported, result.reported_uncertainty) == ("0.4", "0.4")
    as_printed = make_job(
        "dts", change | {"budget": [{"name": "meter", "half_width": 0.0005, "sensitivity": 255.3626}]}
    )
    assert evaluate(tmp_path, "dts", sheet, as_printed)[0].results[0].budget.combined == pytest.approx(
        0.179332, abs=1e-6
    )


def test_a_measured_rtp_is_used_and_takes_its_line_out(tmp_path):
    ideal = make_job("dts", {"standard.0.sensor": {"kind": "sprt", "rtp": 25.005, "a8": 0, "b8": 0}})
    # W is 1.11813889 at the gallium point.
    sheet = "item,point,reference (Ω),device\n" + f"error,30,{25 * 1.11813889},30\n" * 4 + "rtp,,25.0,\n"
    (result,) = evaluate(tmp_path, "dts", sheet, ideal)[0].results
    assert result.figures["reference"] == pytest.approx(29.7646, abs=1e-5)
    assert "SPRT stability" not in contributions(result)


def test_position_is_the_sample_standard_deviation(tmp_path):
    sheet = HEAD + rows("position", 60, [""] * 6, [101, 100, 101, 102, 101, 101])
    (result,) = evaluate(tmp_path, "dts", sheet)[0].results
    assert (result.value, result.reported, result.figures["mean"]) == (
        pytest.approx(math.sqrt(0.4)),
        "0.6",
        101,
    )


@pytest.mark.parametrize(
    ("shown", "length", "named"),
    [
        ({9: 60.3, 1: 50, 2: 59.0, 3: 59.9}, 2, ""),
        ({9: 61.1, 1: 60}, None, "settings are wrong"),
        ({9: 60, 1: 50, 2: 55}, None, "No section tried was long enough"),
        ({9: 60} | dict.fromkeys(range(1, 9), 58), 9, ""),
    ],
)
def test_the_sensing_length_is_the_first_within_the_limit(tmp_path, shown, length, named):
    sheet = HEAD + "".join(
        rows("sensing-length", 60, [60] * 4, [value] * 4, metres) for metres, value in shown.items()
    )
    evaluation, departures = evaluate(tmp_path, "dts", sheet)
    assert [result.value for result in evaluation.results] == ([length] if length else [])
    assert named in " ".join(departures)


@pytest.mark.parametrize(
    ("sheet", "named"),
    [
        (rows("error", 60, [60.51] * 4, [60] * 4), "distance from the point was 0.51 °C"),
        (rows("error", 60, [60, 60.05, 60, 60], [60] * 4), "change during the set was 0.05 °C"),
        (rows("error", 60, [60] * 4, [60, 60, 60, ""]), "too few readings of the DTS: 3"),
        (rows("position", 60, [""] * 5, [100] * 5), "too few readings of the DTS: 5"),
        (rows("error", 30, [30] * 4, [30] * 4), "30 °C is within 10 °C of the ambient 21.5 °C"),
    ],
)
def test_a_sheets_broken_limits_are_named(tmp_path, sheet, named):
    assert named in " ".join(evaluate(tmp_path, "dts", HEAD + sheet, make_job("dts"))[1])


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"standard.0.grade": None}, "grade 2"),
        ({"meter.0.accuracy_class": 0.1}, "class 0.05"),
        ({"meter.0.ranges.0.resolution": 0.002}, "resolution was 0.02 °C"),
        ({"source.0.uniformity": 0.03}, "uniformity"),
    ],
)
def test_the_conditions_on_the_equipment(change, named):
    assert named in checks.broken_conditions(PROCEDURE, checks.empty_run(make_job("dts", change)))[0].en


def test_the_proposal_ignores_the_noise_past_the_end_and_other_warm_stretches():
    distance = [float(metres) for metres in range(130)]
    temperature = [60 if 87 <= m <= 90 or 20 <= m <= 30 else 22 if m <= 100 else 59 for m in distance]
    found = section.propose(distance, temperature, bath=60, room=22, near=95, end=100, within=math.inf)
    assert found == pytest.approx((86.5, 90.5), abs=0.02)
    assert section.propose(distance, [22] * 130, bath=60, room=22, near=95, end=100, within=math.inf) is None


def test_the_proposal_finds_the_bath_in_a_real_trace(shared):
    trace = read_trace(sorted(shared("dts-files/ap-sensing/n4386b-tra").iterdir())[0])
    start, end = section.propose(
        trace.distance, trace.temperature, bath=50, room=20, near=45, end=98, within=math.inf
    )
    assert 36 < start <= 40
    assert 52 <= end < 56


def test_the_reading_is_the_maximum_above_ambient_and_the_minimum_below():
    trace = [0, 1, 2, 3, 4], [99, 5, 1, 7, -99]
    assert section.extremum(*trace, section=(1, 3), hot=True, as_distance=False) == 7
    assert section.extremum(*trace, section=(1, 3), hot=False, as_distance=False) == 1
    assert section.extremum(*trace, section=(1, 3), hot=False, as_distance=True) == 2


@pytest.mark.parametrize(
    ("profile", "port"),
    [("dts-folder", "/media/dts"), ("dts-modbus", "tcp://x.example"), ("dts-lines", "/dev/ttyS0")],
)
def test_each_reading_is_a_new_trace_begun_after_the_bath_was_steady(cart, profile, port):
    made = cart(
        "dts",
        SHORT
        | {
            "device.0.instrument": {"profile": profile, "port": port},
            "device.0.length_m": 60,
            "device.0.sensing_length_m": 5,
        },
    )
    assert made.go().ending == "finished"
    for taken in made.run.standing("error"):
        assert "".join("R" if r.role == "reference" else "D" for r in taken.readings) == "RDDRRDDR"
        assert taken.of("device")[0].elapsed - taken.begun.elapsed >= 30
    kept = {t.file: t.sha256 for t in made.run.traces}
    used = [r for s in made.run.sets for r in s.of("device")]
    assert len({kept[reading.file] for reading in used}) == len(used) == 18
    for reading in used[:4]:
        path = made.record.folder / reading.file
        assert hashlib.sha256(path.read_bytes()).hexdigest() == kept[reading.file]
        assert read_trace(path).section(40, 55).max() == reading.value
    for result in made.evaluation.of("error"):
        assert result.value == pytest.approx(made.scene.truth(result), abs=0.2)


def test_the_search_stops_when_the_long_section_is_outside_the_limit(cart):
    made = cart("dts")
    made.scene.offset = 2.0
    end = made.go()
    assert (end.ending, made.statuses("error")) == ("halted", [])
    assert "settings are wrong" in end.reason.en
    made.assert_parked()


def test_the_search_takes_its_start_and_step_from_the_job(cart):
    made = cart("dts", {"method.points": [60], "method.search": {"start_m": 1.5, "step_m": 1.5}})
    made.go()
    assert [s.key.series for s in made.run.standing("sensing-length")] == ["9", "1.5", "3"]
    assert made.evaluation.of("sensing-length")[0].value == 3


def test_the_operators_section_is_cut_at_the_fibres_end(cart):
    made = cart("dts", SHORT)
    made.operator.replies = {"section:section": ["180 999"]}
    made.go()
    assert all(abs(result.value) < 1 for result in made.evaluation.of("error"))


@pytest.mark.parametrize(
    ("shift", "named"), [(0.05, "change during the set"), (0.8, "distance from the point")]
)
def test_a_set_that_breaks_a_limit_is_taken_again(cart, shift, named):
    made = cart("dts", SHORT)
    probe = made.scene.probes["sprt"]
    error = probe.error
    made.when(made.in_set("error", 7), lambda: setattr(probe, "error", error + shift))
    made.when(lambda: "void" in made.statuses("error"), lambda: setattr(probe, "error", error))
    made.go()
    assert made.statuses("error", 40) == ["void", "accepted"]
    assert named in made.breaches()


@pytest.mark.parametrize(
    ("readings", "shift", "named"), [(0, 0.5, "from the certificate's"), (2, 0.02, "change of Rtp")]
)
def test_a_wrong_rtp_is_taken_again(cart, readings, shift, named):
    made = cart("dts", SHORT)
    probe = made.scene.probes["sprt"]
    made.when(made.in_set("rtp", readings), lambda: probe.surround(lambda: 0.01 + shift, at_once=True))
    made.when(lambda: "void" in made.statuses("rtp"), lambda: probe.surround(lambda: 0.01, at_once=True))
    made.go()
    assert made.statuses("rtp") == ["void", "accepted"]
    assert named in made.breaches()


def test_a_dts_that_falls_silent_voids_the_set(cart):
    made = cart("dts", SHORT)
    unit = made.simulator("dts-folder")
    made.when(made.in_set("error", 3), lambda: setattr(unit, "paused", True))
    made.when(lambda: "void" in made.statuses("error"), lambda: setattr(unit, "paused", False))
    made.go()
    assert made.statuses("error", 40) == ["void", "accepted"]
    assert "no new trace came within 300 s" in made.breaches()
