import random

import pytest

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
