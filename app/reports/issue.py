"""Writes a record's results and documents into its folder."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import msgspec

from app.records.files import write_atomically
from app.records.record import RESULTS, Record, safe_name
from app.reports.budget_json import budget_json
from procedures import checks
from procedures.job import Job
from procedures.procedure import Procedure
from procedures.results import Evaluation, Result
from procedures.run import Run

RESULTS_FORMAT = 1


@dataclass
class Findings:
    """All that follows from a run."""

    procedure: Procedure[Any]
    run: Run[Job]
    evaluation: Evaluation
    folder: Path | None = None
    documents: list[str] = field(default_factory=list)

    def as_json(self) -> dict[str, Any]:
        run, evaluation = self.run, self.evaluation
        departures = checks.departures(self.procedure, run, evaluation)
        return {
            "format": RESULTS_FORMAT,
            "procedure": self.procedure.name,
            "simulated": run.simulated,
            "results": [result_json(result) for result in evaluation.results],
            "departures": [
                {"text": what.en, "text_zh": what.zh, "reason": why or None} for what, why in departures
            ],
            "missing": evaluation.missing,
            "failed": {device: [item.en for item in items] for device, items in evaluation.failed.items()},
            "undecided": sorted(evaluation.undecided),
            "documents": self.documents,
        }


def result_json(result: Result) -> dict[str, Any]:
    budget = result.budget
    return {
        "item": result.item,
        "point": result.point,
        "device": result.device,
        # Ten decimals keep every real digit, and drop the noise of binary arithmetic.
        "value": round(result.value, 10) + 0.0,
        "reported": result.reported,
        "unit": result.unit,
        "U": budget.expanded if budget else None,
        "k": budget.coverage_factor if budget else None,
        "U_reported": result.reported_uncertainty,
        "limit": result.limit,
        "conforms": result.conforms,
        "figures": result.figures,
        "budget": budget_json(budget) if budget else None,
    }


def issue(record: Record, raw_record: bool = True, certificates: bool = True) -> Findings:
    """No certificate is written while a budget lacks an input, or for a run that its method ended early."""
    from app.reports.documents import Documents  # the PDF library is slow to load
    from app.reports.pdf import render

    run, job = record.run, record.run.job
    findings = Findings(record.procedure, run, record.procedure.evaluate(run), record.folder)
    evaluation, wanted = findings.evaluation, {}
    if raw_record:
        documents = Documents(record.procedure, run, evaluation, record.digest)
        if certificates and not evaluation.missing and not (run.end and run.end.ending == "halted"):
            for number, device in enumerate(job.device, 1):
                suffix = f"-{number:02d}-{safe_name(device.short_name)}" if len(job.device) > 1 else ""
                stem = "notice" if evaluation.failed.get(device.id) else "certificate"
                measured = any(result.device == device.id for result in evaluation.results)
                if evaluation.failed.get(device.id) or (measured and device.id not in evaluation.undecided):
                    wanted[f"{stem}{suffix}.pdf"] = documents.certificate(device)
        wanted["raw-record.pdf"] = documents.raw_record()
        for name, data in zip(wanted, render(list(wanted.values())), strict=True):
            write_atomically(record.folder / name, data)
    findings.documents = list(wanted)
    write_atomically(
        record.folder / RESULTS, msgspec.json.format(msgspec.json.encode(findings.as_json())) + b"\n"
    )
    return findings
