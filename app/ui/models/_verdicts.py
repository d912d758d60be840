"""What a person must know of a record before signing it: its verdicts, and its worst result."""

import contextlib
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from app.records import _verdicts as stored_verdicts
from app.reports.findings import Findings
from app.ui.models.words import _, say
from procedures.entries import SetKey
from procedures.results import Result, printed_limit
from procedures.text import COLON

Tone = Literal["bad", "warn", "good", "dim"]

_MOST_NAMED = 4


def tone_of(conforms: bool | None, reported: str, limit: float | None) -> Tone:
    """A result beyond its limit stands out even where nobody asked for a verdict."""
    if conforms is not None:
        return "good" if conforms else "bad"
    with contextlib.suppress(ValueError):
        if limit and abs(float(reported)) > float(printed_limit(limit)):
            return "warn"
    return "dim"


def tone(result: Result) -> Tone:
    return tone_of(result.conforms, result.reported, result.limit)


def severity(findings: Findings, result: Result) -> tuple[int, float, float]:
    """Larger is worse: failed, then the share of its limit, then the size of an error that has none."""
    size = abs(result.value) if result.item == findings.procedure.main_item else 0.0
    rank = {"bad": 2, "warn": 1}.get(tone(result), 0)
    return rank, abs(result.value / result.limit) if result.limit else 0.0, size


def ranked(findings: Findings) -> list[Result]:
    """The results, worst first. An amendment of part of a batch has only that part's."""
    own = [result for result in findings.evaluation.results if findings.run.life.covers(result.device)]
    return sorted(own, key=lambda result: severity(findings, result), reverse=True)


def is_verification(findings: Findings) -> bool:
    return bool(findings.evaluation.failed)


def figure(result: Result) -> str:
    return f"{'±' * (result.item == 'stability')}{result.reported}"


@dataclass(frozen=True)
class Verdict:
    tone: Tone
    headline: str
    worst: str

    @property
    def icon(self) -> str:
        return "record" if self.tone == "dim" else self.tone


def verdict(findings: Findings) -> Verdict:
    evaluation, results = findings.evaluation, ranked(findings)
    devices = [device.id for device in findings.run.job.device if findings.run.life.covers(device.id)]

    def having(wanted: Tone) -> list[str]:
        return list(dict.fromkeys(result.device for result in results if tone(result) == wanted))

    def named(lead: str, names: list[str]) -> str:
        serials = [findings.run.job.find_device(name).short_name for name in names]
        listed = ", ".join(serials[:_MOST_NAMED]) + " …" * (len(serials) > _MOST_NAMED)
        count = " " + _("({count} of {total})").format(count=len(names), total=len(devices))
        return lead + count * (len(devices) > 1) + say(COLON) + listed

    worst, legal = _worst(findings, results[0]) if results else "", is_verification(findings)
    by_eye = [name for name in devices if evaluation.failed.get(name)]
    if failed := list(dict.fromkeys([*having("bad"), *by_eye])):
        # It may have failed by its appearance or its insulation, with every result within its limit.
        if not having("bad"):
            worst = "; ".join(map(say, evaluation.failed[failed[0]]))
        return Verdict("bad", named(_("FAIL") if legal else _("Does not conform"), failed), worst)
    passed = having("good")
    # If some devices passed, name those that have no verdict, or they would seem to have passed too.
    if undecided := [
        name for name in devices if name in evaluation.undecided or (passed and name not in passed)
    ]:
        return Verdict("warn", named(_("No verdict"), undecided), worst)
    if beyond := having("warn"):
        return Verdict("warn", named(_("Beyond the limit"), beyond), worst)
    if passed:
        return Verdict("good", named(_("PASS") if legal else _("Conforms"), passed), worst)
    return Verdict("dim", _("No statement of conformity") if results else _("There is no result yet."), worst)


def _worst(findings: Findings, result: Result) -> str:
    job = findings.run.job
    name = say(findings.procedure.describe(SetKey(result.item, result.point, result.series)))
    said = _("Worst: {what}: {value}").format(
        what=f"{job.find_device(result.device).short_name} " * (len(job.device) > 1) + name,
        value=f"{figure(result)} {result.unit}",
    )
    return said + (f" ({_('limit')} ±{result.reported_limit})" if result.limit else "")


def stored_tone(folder: Path) -> Tone:
    """A record's tone for a list. It is read from the stored results, not computed."""
    stored = stored_verdicts.read(folder)
    tones = {tone_of(one.conforms, one.reported, one.limit) for one in stored.results}
    if "bad" in tones or any(stored.failed.values()):
        return "bad"
    return "warn" if "warn" in tones else "good" if "good" in tones else "dim"
