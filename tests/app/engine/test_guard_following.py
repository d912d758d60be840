"""The guard's check that a reference follows its source, and the lag and offset that it learns."""

import contextlib

import pytest

from app.engine._following import Follower, most_offset
from app.engine.safety import Fault
from tests.app.engine.guard_table import JOB, PROBE, Table, code, lagging, line, step

RAMP = line((0, 22), (1500, 400))
INSIDE = lagging(RAMP, 900)


@pytest.mark.parametrize("lag_s", [10, 240, 900, 1700])
@pytest.mark.parametrize(("dead_s", "offset"), [(0, 0), (580, 0), (330, -15), (330, 15)])
def test_a_reference_that_follows_may_be_any_distance_behind(lag_s, dead_s, offset):
    table, course = Table("furnace", 400), line((0, 22), (1500, 400), (3000, 400), (4000, 300))
    probe = lagging(course, lag_s, dead_s, offset)
    assert table.run(3000, course, probe=probe) is None
    table.guard.aim(300)
    assert table.run(6000, course, probe=probe) is None


@pytest.mark.parametrize(
    ("probe", "by_s"),
    [
        (22, 900),  # never put in
        (lagging(RAMP, 9000), 1500),  # lying on the furnace's case
        (
            lambda t: INSIDE(min(t, 1200)) - max(t - 1200, 0) / 5,
            1500,
        ),  # falling out
        (lambda t: INSIDE(min(t, 1500)), 1800),  # stuck half way out
        (lambda t: RAMP(t) * 1.5, 500),  # the control sensor is out
    ],
)
def test_a_reference_that_does_not_follow_a_slow_furnace(probe, by_s):
    alarm, when = Table("furnace", 400).run(4000, RAMP, probe=probe)
    assert (alarm, when) == ("disagreement", pytest.approx(by_s - 200, abs=200))


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(("lag_s", "alarm"), [(1750, None), (2600, "disagreement")])
def test_the_slowest_sound_probe(side, lag_s, alarm):
    # It heads for the furthest offset that is allowed at 700 °C, which is 65 °C.
    probe = lagging(line((0, 700 + 65 * side)), lag_s, start=700 + 400 * side)
    assert code(Table("furnace", 700).run(2000, 700, probe=probe)) == alarm


@pytest.mark.parametrize(("celsius", "most"), [(22, 15), (140, 15), (422, 48), (-178, 24), (1000, 60)])
def test_the_largest_offset(celsius, most):
    assert most_offset(celsius) == pytest.approx(most)


# Before it is learnt: 15 + 5 + 1.3. Learnt: 2.7 + 1.3. Held: 1.3. After handling: 2.7 + 9.4 + 1.3.
@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(
    ("state", "allowed"),
    [("new", 21.3), ("learnt", 4), ("held", 1.3), ("released", 4), ("aimed", 4), ("moved", 13.4)],
)
@pytest.mark.parametrize(("beyond", "alarm"), [(-0.15, None), (0.15, ("disagreement", 1030))])
def test_how_far_the_offset_may_move(side, state, allowed, beyond, alarm):
    table, usual = Table("bath", 100), 100 if state == "new" else 102
    if state != "new":
        table.settle(400, 100, usual, hold=state != "learnt")
    actions = {
        "released": table.guard.unsettled,
        "moved": table.guard.moved,
        "aimed": lambda: table.guard.aim(100),
    }
    actions.get(state, bool)()
    assert table.run(1500, 100, probe=step(usual, 1000, usual + side * (allowed + beyond))) == alarm


@pytest.mark.parametrize(
    ("offset", "alarm"), [(17.5, None), (23, "disagreement"), (-19, None), (-23, "disagreement")]
)
def test_the_offset_may_grow_with_the_temperature(offset, alarm):
    # From 400 to 500 °C: 2 + 3.5 + 12 + 2.5 = 20
    table = Table("furnace", 400).settle(400, 400, 400)
    table.guard.aim(500)
    course = line((400, 400), (1000, 500))
    assert code(table.run(9000, course, probe=line((400, 400), (1000, 500 + offset)))) == alarm


def test_the_alarm_names_both_temperatures():
    for display, told in ((100, "reads 50.0 °C and the source 100.0 °C"), (None, "source is set to 100 °C")):
        table = Table("bath", 100).settle(400, display, 100)
        assert table.run(500, display, probe=50) == ("disagreement", 440)
        assert told in table.fault.text.en


def learnt(lag_s, dead_s=0, start=None, top=400, offset=0.0):
    course = line((100, 300), (700, top))
    follows = lagging(course, lag_s, dead_s, start=start)
    return Table("furnace", top).settle(
        5000, course, lambda t: follows(t) + offset * (follows(t) - 300) / 100
    )


@pytest.mark.parametrize(
    ("lag_s", "dead_s", "offset"), [(100, 0, 0), (300, 120, 0), (200, 0, -10), (200, 0, 10)]
)
def test_the_lag_is_learnt(lag_s, dead_s, offset):
    guard = learnt(lag_s, dead_s, offset=offset).guard
    # The follower of this table is half a poll quicker than its figure.
    assert guard.lag_s("probe") == pytest.approx(lag_s + dead_s - 5, abs=3)
    assert guard.dead_s("probe") == pytest.approx(min(1.5 * (lag_s + dead_s - 5) + 120, 600), abs=5)
    guard.moved()
    assert (guard.lag_s("probe"), guard.dead_s("probe")) == (None, 600)
    assert (guard.lag_s("second"), guard.dead_s("second")) == (None, 600)


@pytest.mark.parametrize(
    ("start", "top", "known"),
    [
        (22, 400, False),
        (294, 400, False),
        (298.5, 400, True),
        (300, 304.9, False),
        (300, 305.1, True),
        (298.1, 304.5, False),  # the reference moved by over 5 °C, but the display did not
    ],
)
def test_no_lag_is_learnt_from_a_cold_probe_or_a_small_step(start, top, known):
    assert (learnt(30, start=start, top=top).guard.lag_s("probe") is not None) == known


@pytest.mark.parametrize(("lag_s", "alarm"), [(20, None), (380, None), (1500, "disagreement")])
def test_a_learnt_lag_narrows_what_is_allowed(lag_s, alarm):
    table, course = learnt(100), line((5000, 400), (5100, 800))
    table.guard.aim(800)
    probe = lagging(course, lag_s, 150)
    assert code(table.run(9500, course, probe=probe)) == alarm
    if not alarm:
        table.guard.steady(PROBE, probe(9500), 800, False)
        assert table.guard.lag_s("probe") == pytest.approx(lag_s + 145, abs=5)


@pytest.mark.parametrize(
    ("first", "display", "probe", "sound"),
    [
        (22, 30, 22, False),  # on the bench
        (22, 30, 24.3, False),
        (22, 30, 24.5, True),
        (22, 24.9, 22, True),
        (22, 25.1, 22, False),
        (50, 58, 50, True),  # too warm for the bench: a probe in transit, in a source with an offset
        (4, -4, 4, True),
        (22, 100, 78.6, False),
        (22, 100, 78.9, True),
        (22, 100, 121.2, True),
        (22, 100, 121.5, False),
    ],
)
@pytest.mark.parametrize("by_hand", [False, True])
def test_what_is_refused_when_it_is_steady(first, display, probe, sound, by_hand):
    table = Table("bath", display)
    table.run(50, None if by_hand else first, probe=first, flicker=0)
    told = f"source is set to {display:g} °C" if by_hand else f"and the source {display:.1f} °C"
    with contextlib.nullcontext() if sound else pytest.raises(Fault, match=told):
        table.guard.steady(PROBE, probe, None if by_hand else display, False)


def test_a_reference_that_has_not_followed_a_trim_is_refused():
    table = Table("furnace", 400).settle(400, 400, 394)
    with pytest.raises(Fault):
        table.guard.steady(PROBE, 394, 406, False)
    # It is the display that has come to the reference here.
    Table("furnace", 400).settle(400, 400, 394).guard.steady(PROBE, 394, 395, False)


@pytest.mark.parametrize(
    ("shown", "read", "display", "sound"),
    [(22, 30, 30, True), (20, 28, 21, True), (22, 26.5, 30, True), (22, 25.5, 30, False)],
)
def test_a_reference_that_has_not_moved_is_sound_if_the_display_came_to_it(shown, read, display, sound):
    table = Table("bath", display)
    table.run(50, shown, probe=read, flicker=0)
    with contextlib.nullcontext() if sound else pytest.raises(Fault, match="fallen out"):
        table.guard.steady(PROBE, read, display, False)


def test_a_probe_has_6_min_to_be_put_in():
    table = Table("bath", 100)
    assert table.run(1000, 100) is None
    assert table.run(1020, 100, probe=22) is None
    assert table.run(2000, 100, probe=step(22, 1340, 100)) is None


def test_the_first_readings_of_a_probe_raise_no_suspicion():
    table = Table("bath", 100)
    assert table.run(100, 100) is None
    assert table.run(110, 100, probe=100) is None
    assert not table.guard.suspicious


# With a lag of 100 s, the slowest working probe has a time constant of 3 × 100 + 300 = 600 s.
@pytest.mark.parametrize(("time_constant_s", "strays"), [(580, False), (660, True)])
def test_the_slowest_probe_once_its_lag_is_learnt(time_constant_s, strays):
    follower, seen = Follower(0, None), []
    follower.lag_s = 100
    probe = lagging(line((0, 700 - 65)), time_constant_s, start=200)
    for now in range(0, 2000, 10):
        follower.trail.add(now, probe(now))
        seen.append(follower.strays(now, probe(now), 700, (700, 700)))
    assert any(seen) == strays


def test_the_lag_is_learnt_from_a_later_step_with_an_offset():
    course = line((1100, 300), (1700, 400))
    follows = lagging(course, 200)

    def probe(t):
        return follows(t) + 8 + 4 * (follows(t) - 300) / 100

    table = Table("furnace", 300).settle(1000, course, probe)
    table.guard.aim(400)
    assert table.settle(5000, course, probe).guard.lag_s("probe") == pytest.approx(195, abs=3)


# The source's offset is known from the first probe. A second may differ by 2.7 + 9.4 + 1.3 °C.
@pytest.mark.parametrize(("celsius", "sound"), [(113, True), (114, False)])
def test_a_second_reference_that_is_steady_before_the_guard_has_read_it(celsius, sound):
    table = Table("bath", 100).settle(400, 100, 100)
    with contextlib.nullcontext() if sound else pytest.raises(Fault, match="fallen out"):
        table.guard.steady(JOB.find_standard("second"), celsius, 100, False)
    assert not sound or table.run(600, 100, second=celsius) is None
