"""Checks that several methods' lists use."""

from collections.abc import Sequence

from procedures import inputs
from procedures.checks import over_limit
from procedures.equipment import Device, Source, value_at
from procedures.job import Job
from procedures.schema import Span
from procedures.text import Text, text

# The texts give no tolerance for "low, middle and high". A point in the outer quarter of a range is near its end.
_QUARTER = 0.25 + 1e-9


def has_line(job: Job, name: Text) -> bool:
    """Whether the laboratory gives a budget line of this name itself."""
    return any(text(line.name).en.casefold() in (name.en.casefold(), name.zh) for line in job.budget)


def left_out(what: Text) -> Text:
    return Text(f"U leaves out {what.en}, which was not stated", f"{what.zh}未给出，未计入 U")


def unstated_drift(job: Job, point: float) -> list[Text]:
    standard = job.reference_at(point)
    if not standard or standard.drift is not None or has_line(job, inputs.DRIFT):
        return []
    return [left_out(Text(f"the drift of {standard.mention.en}", f"{standard.label.zh} 的漂移"))]


def fluctuation(source: Source | None, point: float, limit: float) -> list[Text]:
    stated = value_at(source.fluctuation, point) if source else None
    if source is None or stated is None:
        return []
    what = Text(f"The fluctuation of {source.label.en} in 10 min", f"{source.label.zh} 的 10 min 温度波动")
    return over_limit(what, stated, limit)


def unstated_fluctuation(job: Job, point: float, line: Text) -> list[Text]:
    """`line` is the name of the budget line that holds the fluctuation."""
    source = job.source_at(point)
    if not source or source.fluctuation is not None or has_line(job, line):
        return []
    return [
        Text(
            f"U allows for the fluctuation of {source.mention.en} only as far as the readings show it",
            f"{source.label.zh} 的温度波动仅按本次读数的变化计入 U",
        )
    ]


def unstated_resolution(job: Job, point: float) -> list[Text]:
    standard = job.reference_at(point)
    meter_range = job.meter_range(standard) if standard else None
    if not meter_range or meter_range.resolution:
        return []
    return [
        Text("The meter's resolution was not stated, and so not checked", "电测设备的分辨力未给出，未作核对")
    ]


def within(span: Span | None, scope: Span) -> Span | None:
    """The part of a range that a method covers; all of it if the method covers none."""
    part = span and (max(span[0], scope[0]), min(span[1], scope[1]))
    return part if part and part[0] < part[1] else span


def spans(points: Sequence[float], span: Span) -> bool:
    """Whether there is a low, a middle and a high point."""
    shares = sorted((point - span[0]) / (span[1] - span[0]) for point in points)
    middle = any(abs(share - 0.5) <= _QUARTER for share in shares[1:-1])
    return middle and shares[0] <= _QUARTER and 1 - shares[-1] <= _QUARTER


def partial_range(device: Device, points: Sequence[float], scope: Span) -> list[Text]:
    """For the methods that let the customer choose the points."""
    span = (
        device.range
        if points and not scope[0] <= min(points) <= max(points) <= scope[1]
        else within(device.range, scope)
    )
    if not span or len(points) < 3 or spans(points, span):
        return []
    return [
        Text(
            "The points are not the low, middle and high of the item's range; the results hold at these points only",
            "校准点不是样品测量范围的下限、中间和上限，结果仅适用于所列校准点",
        )
    ]
