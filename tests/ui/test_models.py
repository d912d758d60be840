import random

import pytest
from pypinyin import lazy_pinyin

from app.ui.models import demo, pinyin
from app.ui.models.job_draft import JobDraft
from app.ui.models.trend import Trend, clipped
from procedures import sensor_check
from procedures.errors import InputError
from procedures.metrology.sensors import Sprt


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    path = tmp_path_factory.mktemp("pinyin") / "table"
    pinyin.build(path)
    return pinyin.Pinyin(path)


def test_pinyin_gives_whole_words(table):
    first = {
        "guowangjiangsushengdianliyouxiangongsi": "国网江苏省电力有限公司",
        "chongqing": "重庆",
        "bodianzuwenduji": "铂电阻温度计",
        "lvse": "绿色",
    }
    assert {letters: table.candidates(letters)[0][0] for letters in first} == first
    assert ("南京", 7) in table.candidates("nanjingjiangning")
    assert ("计量", 3) in table.candidates("jil")
    assert {"西安", "先"} <= dict(table.candidates("xian")).keys()
    assert table.candidates("vvv") == []


def test_pinyin_offers_common_characters_first(table):
    def offered(letters):
        return [
            word for word, length in table.candidates(letters) if len(word) == 1 and length == len(letters)
        ]

    wei = offered("wei")
    assert wei.index("伟") < 8 < min(wei.index("鍏"), wei.index("闈"))
    # The first level of GB 2312 is the standard's list of common characters.
    common = {
        bytes([high, low]).decode("gb2312", "ignore")
        for high in range(0xB0, 0xD8)
        for low in range(0xA1, 0xFF)
    }
    by_syllable = {}
    for char in common - {""}:
        by_syllable.setdefault(lazy_pinyin(char)[0], []).append(char)
    assert len(by_syllable) > 380
    for syllable, chars in by_syllable.items():
        found = offered(syllable)
        last = max(found.index(char) for char in chars if char in found) if set(chars) & set(found) else 0
        assert [char for char in found[:last] if not char.encode("gb2312", "ignore")] == [], syllable


def status(seconds, reference, age_s=None):
    values = {"elapsed": seconds, "reference": reference, "reference_age_s": age_s, "display": 1.0}
    return {"run": "none", "status": values}


def test_a_dead_meter_leaves_a_gap_and_no_rate(tmp_path):
    trend = Trend()
    for seconds in range(10, 200, 10):
        dead = 100 < seconds < 170
        trend.follow(tmp_path, status(seconds, 50.0, seconds - 100 if dead else None))
        assert trend._is_silent == dead
        assert trend._rate is None or not dead
    for points in (trend.recent, trend.whole):
        assert [(one[0][0], one[-1][0]) for one in trend._unbroken(points)] == [(10, 100), (170, 190)]


def test_the_rate_has_the_sign_of_the_curves_end(tmp_path):
    """After an overshoot, the mean slope of the last five minutes is still positive."""
    trend = Trend()
    for seconds in range(10, 310, 10):
        trend.follow(tmp_path, status(seconds, min(seconds, 240) / 60 - max(seconds - 240, 0) / 600))
    assert trend._rate == pytest.approx(-0.1)


def test_a_line_that_leaves_the_chart_is_drawn_to_its_edge():
    assert clipped([(0, 1), (1, -1), (2, -2), (8, 4), (10, 0), (11, 1)], 0, 2) == [
        [(0, 1), (0.5, 0)],
        [(4, 0), (6, 2)],
        [(9, 2), (10, 0), (11, 1)],
    ]
    assert clipped([], 0, 2) == []


def test_a_days_trend_is_small_and_keeps_its_extremes():
    trend, rng = Trend(), random.Random(1)
    points = [(10.0 * n, rng.gauss(100, 1)) for n in range(8640)]
    for point in points:
        trend.add(*point)
    assert len(trend.whole) <= 480
    assert {min(points, key=lambda p: p[1]), max(points, key=lambda p: p[1])} <= set(trend.whole)
    assert trend.recent == points[-91:]


@pytest.mark.parametrize(
    ("procedure", "item", "points", "standards", "sources"),
    [
        ("dry-block", "block", [-20, 80, 190], ["sprt", "short"], None),
        ("fbg", "G-101", [0, 300, 550], None, None),
        ("dts", "dts", [-10, 50, 90], ["sprt"], ["bath"]),
        ("radiation", "head", [500, 800, 1100], None, ["blackbody"]),
    ],
)
def test_an_item_brings_points_and_equipment(data, procedure, item, points, standards, sources):
    demo.stock(data)
    draft = JobDraft(data, {"procedure": procedure})
    draft.choose_items([item])
    assert (draft.document["customer"], draft.document["method"]["points"]) == ("example", points)
    assert standards in (None, draft.chosen("standard"))
    assert sources in (None, draft.chosen("source"))
    review = draft.review(simulated=True)
    if standards:
        assert (review.problems, review.seconds > 3600, review.visits[0][0]) == ([], True, 0)


def test_each_side_of_an_sprt_is_checked():
    sensor = Sprt(rtp=25.5, a4=-1e-4, b4=0, a8=-2e-4, b8=0)
    below, above = sensor_check.sides(sensor)
    # W = (Wr - a)/(1 - a), with the ITS-90's Wr at the mercury and tin points
    assert sensor_check.check(sensor, below, -38.8344, (0.84414211 + 1e-4) / 1.0001, True).passed
    assert sensor_check.check(sensor, above, 231.928, 25.5 * (1.89279768 + 2e-4) / 1.0002, False).passed
    assert sensor_check.check(sensor, above, 231.928, 1.89279768, True).miss == pytest.approx(
        0.048, abs=0.001
    )
    with pytest.raises(InputError, match="take a point from 25"):
        sensor_check.check(sensor, above, 0.01, 1, True)
