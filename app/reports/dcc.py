"""The Digital Calibration Certificate: PTB's schema 3.2.1, with the names of its good-practice example.

This module writes its administrative data, and compares a stored one's figures with the readings.
"""

import math
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from app.reports import _statements as stated
from app.reports import _traceability
from app.reports._dcc_elements import (
    SPACES,
    add,
    certificate_words,
    describe_equipment,
    identify,
    new_root,
    say,
)
from app.reports._dcc_results import add_results
from app.reports.findings import Findings, certificate_number
from procedures import checks, tables
from procedures.equipment import Device
from procedures.job import Job, Laboratory, Party
from procedures.text import COLON, Text, Words, text

SIMULATED = Text("SIMULATED DATA: NOT A REAL CALIBRATION", "模拟数据，非真实校准")


def _contact(contact: Element, party: Party) -> None:
    say(contact, "name", party.name)
    laboratory = party if isinstance(party, Laboratory) else Laboratory(name="", address="")
    for tag, value in (("eMail", laboratory.email), ("phone", laboratory.phone)):
        if value:
            add(contact, tag, value)
    location = add(contact, "location")
    if laboratory.postcode:
        add(location, "postCode", laboratory.postcode)
    say(location, "further", party.address)


def write(findings: Findings, device: Device, digest: str) -> bytes:
    root = new_root()
    _administration(add(root, "administrativeData"), findings, device, digest)
    add_results(root, findings, device)
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True)) + b"\n"


def _administration(data: Element, findings: Findings, device: Device, digest: str) -> None:
    run, job, life = findings.run, findings.run.job, findings.run.life
    assert life.issued
    assert life.issued.wall
    assert job.laboratory
    assert job.customer
    software = add(data, "dccSoftware/software")
    say(software, "name", "calcart")
    add(software, "release", life.issued.software.split()[-1])
    core = add(data, "coreData")
    add(core, "countryCodeISO3166_1", job.laboratory.country)
    add(core, "usedLangCodeISO639_1", "zh")
    add(core, "usedLangCodeISO639_1", "en")
    add(core, "mandatoryLangCodeISO639_1", "en" if job.language == "en" else "zh")
    add(core, "uniqueIdentifier", certificate_number(job, life.issued.number, device))
    names = add(core, "identifications")
    identify(names, "calibrationLaboratory", digest, Text("SHA-256 of the journal", "日志散列值 SHA-256"))
    if job.record.order:
        identify(names, "customer", job.record.order, Text("Order", "委托单号"))
    if job.record.received:
        add(core, "receiptDate", job.record.received)
    add(core, "beginPerformanceDate", run.dates[0])
    add(core, "endPerformanceDate", run.dates[-1])
    add(core, "performanceLocation", "other" if job.record.place else "laboratory")
    add(core, "issueDate", life.issued.wall.date())
    if life.replaces:
        change = add(core, "reportAmendedSubstituted")
        add(change, "typeOfChange", "substituted")
        add(change, "replacedUniqueIdentifier", certificate_number(job, life.replaces.issued.number, device))
    item = add(data, "items/item")
    say(item, "name", device.name or findings.procedure.device_name)
    describe_equipment(item, device)
    laboratory = add(data, "calibrationLaboratory")
    if accredited := stated.accreditation(job, stated.results_of(findings, device.id)):
        add(laboratory, "calibrationLaboratoryCode", accredited)
    _contact(add(laboratory, "contact"), job.laboratory)
    people = add(data, "respPersons")
    for duty, confirmed in reversed(life.confirmed.items()):
        person = add(people, "respPerson")
        say(person, "person/name", confirmed.name)
        add(person, "role", duty)
        add(person, "mainSigner", str(duty == "approver").lower())
    _contact(add(data, "customer"), job.customer)
    _statements(add(data, "statements"), findings, device)


def _statements(statements: Element, findings: Findings, device: Device) -> None:
    run, job = findings.run, findings.run.job
    form = findings.procedure.certificate(run, findings.evaluation, device.id)
    said: list[Words] = [SIMULATED] * run.simulated
    said.append(Text("The results apply to this item only.", "结果仅对本件样品有效。"))
    said += [Text("Place", "地点") + COLON + job.record.place] if job.record.place else []
    said += [text(label) + COLON + value for label, value in (*form.cover, *form.stated) if value]
    said += [
        Text("Departure from the method", "对方法的偏离") + COLON + what + (f" ({why})" if why else "")
        for what, why in checks.departures(findings.procedure, run, findings.evaluation, device.id)
    ]
    said += checks.notes(findings.procedure, run, device.id)
    said += [*stated.scope(findings, device.id), *stated.interval(findings, device.id)]
    said += [_traceability.statement(job), *(_authority(job) if form.verification else [])]
    for words in filter(None, [*said, job.record.remarks, *stated.own(job)]):
        say(add(statements, "statement"), "declaration", words)
    verdicts = [
        r.conforms for r in findings.evaluation.results if r.device == device.id and r.conforms is not None
    ]
    if verdicts or form.verification:
        statement = add(statements, "statement", refType="basic_conformity")
        say(statement, "declaration", tables.rule_text(job, run.edition))
        add(
            statement,
            "conformity",
            "pass" if all(verdicts) and not findings.evaluation.failed.get(device.id) else "fail",
        )


def _authority(job: Job) -> list[Text]:
    number = job.laboratory.authorisation if job.laboratory else ""
    return [stated.AUTHORISATION + COLON + number] * bool(number) + [
        text(one.name) + certificate_words(one.certificate, one.expires) for one in job.measurement_standards
    ]


def _figures(root: Element) -> dict[str, str]:
    found = {}
    for result in root.iterfind(".//dcc:result", SPACES):
        for quantity in result.iterfind(".//dcc:quantity", SPACES):
            for leaf in quantity.iterfind("si:*//*", SPACES):
                if not len(leaf):
                    item = result.get("refType", "").rpartition("_")[2]
                    found[f"{item}, {quantity.get('refType')}, {leaf.tag.rpartition('}')[2]}"] = (
                        leaf.text or ""
                    )
    return found


def _is_same_coefficient(place: str, given: str, computed: dict[str, str]) -> bool:
    """A fit's last digit depends on the processor. So do more digits of a value that is far smaller than its U."""
    if "calcart_coefficient" not in place or not place.endswith("valueXMLList"):
        return False
    expanded = float(computed.get(place.replace("valueXMLList", "uncertaintyXMLList"), 0))
    try:
        return math.isclose(float(given), float(computed[place]), rel_tol=1.1e-7, abs_tol=1e-8 * expanded)
    except (ValueError, KeyError):
        return False


def differences(xml: bytes, findings: Findings) -> Iterator[Text]:
    """Between a stored DCC's figures and those that follow from the readings."""
    life, job = findings.run.life, findings.run.job
    try:
        root: Any = None if b"<!DOCTYPE" in xml else ElementTree.fromstring(xml)
    except (ElementTree.ParseError, ValueError, LookupError):
        root = None
    number = root.findtext(".//dcc:uniqueIdentifier", namespaces=SPACES) if root is not None else None
    device = next(
        (d for d in job.device if life.issued and certificate_number(job, life.issued.number, d) == number),
        None,
    )
    if device is None:
        yield Text("it is not a DCC of this record", "不是本记录的数字校准证书")
        return
    again = new_root()
    add_results(again, findings, device)
    computed = _figures(ElementTree.fromstring(ElementTree.tostring(again)))
    for place, given in _figures(root).items():
        if given != computed.get(place) and not _is_same_coefficient(place, given, computed):
            yield Text(
                f"{place} is {given}, and {computed.get(place)} from the readings",
                f"{place} 为 {given}，由读数算得 {computed.get(place)}",
            )
