"""The parts of a certificate and of a raw record that all procedures share."""

from collections.abc import Iterable
from dataclasses import replace

from app.reports import _budgets, _course, _statements, _traceability, signing
from app.reports._budgets import CHECK_DRAWS as CHECK_DRAWS
from app.reports._pictures import Pictures
from app.reports._typeset import literals
from app.reports.findings import Findings, certificate_number, certified
from app.reports.pdf import Cover, Document, EndMark, Part
from procedures import as_found, checks, tables
from procedures.equipment import Device
from procedures.form import Block, Certificate, Fields, Heading, Paragraph, Table
from procedures.job import AIR, HUMIDITY
from procedures.text import Text, Words, join

_DEPARTURES = Text("Departures from the method", "对方法的偏离")

Pairs = list[tuple[Words, Words]]


class Documents:
    def __init__(self, findings: Findings, digest: str, pictures: Pictures | None = None) -> None:
        self._pictures = pictures or Pictures()
        self._findings = findings
        self._procedure = procedure = findings.procedure
        self._run = run = findings.run
        self._job = run.job
        self._evaluation = evaluation = findings.evaluation
        self._digest = digest
        self._devices = [device for device in run.job.device if run.life.covers(device.id)]
        self._forms = {d.id: procedure.certificate(run, evaluation, d.id) for d in self._devices}
        self._verification = any(form.verification for form in self._forms.values())
        self._work = _work(self._verification)
        self._literals = literals(run)

    def certificate(self, device: Device) -> Document:
        life, form = self._run.life, self._forms[device.id]
        # Of several thermometers, one may miss its verification and get a calibration certificate.
        work = _work(form.verification)
        number = self._number(device)
        replaced = life.replaces and certificate_number(self._job, life.replaces.issued.number, device)
        cover = self._cover(
            [
                (_number_label(form), number),
                (Text("Amends and replaces", "修订并取代"), replaced or ""),
                *self._customer(),
                *self._identity(device),
                *form.cover,
                self._dates(work),
            ],
            Text(
                "The results apply to this item only. This document may not be copied in part without the "
                "laboratory's written consent.",
                "结果仅对本件样品有效。未经本实验室书面批准，不得部分复制。",
            ),
            form.verification,
            device,
        )
        departures = self._departures(device.id)
        body: list[Part] = [
            *signing.amendment(life, replaced or ""),
            Heading(Text("Method and conditions", "依据与条件")),
            Fields(self._conditions(work, bool(departures)), columns=1),
            *_traceability.standards(self._findings, form.verification),
            Heading(Text("Results", f"{work.zh}结果")),
            *form.results,
            *self._other_units(device),
            *as_found.blocks(self._procedure, self._evaluation, device),
            *self._coverage(device),
            *_small(_statements.scope(self._findings, device.id)),
            *_small(_statements.interval(self._findings, device.id)),
            *self._notes(device.id),
            *departures,
            *form.notes,
        ]
        if own := _statements.own(self._job):
            body += [Heading(Text("The laboratory's statements", "实验室声明"), 2), *_small(own)]
        edge = self._pictures.seal_for(form.verification) if self._pictures.edge_seal else b""
        return replace(self._document(form.title, number, [*body, EndMark()]), cover=cover, edge_stamp=edge)

    def withdrawal(self) -> Document:
        replaces, number = self._run.life.replaces, self._number(None)
        assert replaces
        assert replaces.issued.wall
        devices = certified(self._findings)
        withdrawn = [certificate_number(self._job, replaces.issued.number, device) for device in devices]
        cover = self._cover(
            [
                (Text("Number", "通知编号"), number),
                (Text("Withdrawn", "被撤回的证书"), join(withdrawn or [replaces.issued.number])),
                (Text("Which was issued on", "原签发日期"), str(replaces.issued.wall.date())),
                *self._customer(),
                (
                    Text("Serial number", "出厂编号"),
                    join(device.serial for device in devices or self._job.device),
                ),
                (Text("Reason", "撤回原因"), replaces.by.reason),
            ],
            Text(
                "The documents named above are no longer valid, and their results may not be used.",
                "上列证书自本通知签发之日起失效，其结果不得继续使用。",
            ),
            self._verification,
        )
        return replace(self._document(Text("Notice of Withdrawal", "证书撤回通知"), number, []), cover=cover)

    def _customer(self) -> Pairs:
        assert self._job.customer
        return [
            (Text("Customer", "委托单位"), self._job.customer.name),
            (Text("Customer's address", "委托单位地址"), self._job.customer.address),
        ]

    def _cover(self, fields: Pairs, notice: Text, verification: bool, device: Device | None = None) -> Cover:
        laboratory, life = self._job.laboratory, self._run.life
        assert laboratory
        with_readings = not (life.issued and life.issued.readings_left_out)
        seal = signing.seal(life, self._number(device), self._digest, with_readings)
        issued = f"{life.issued.wall:%Y-%m-%d}" if life.issued else tables.DASH
        accredited = _statements.accreditation(
            self._job, _statements.results_of(self._findings, device.id if device else None)
        )
        numbers = (
            (Text("Accreditation", "认可编号"), accredited),
            (_statements.AUTHORISATION, laboratory.authorisation if verification else ""),
        )
        contact = _statements.contact(laboratory)
        return Cover(
            subtitle=join((label + f" {number}" for label, number in numbers if number), "    "),
            fields=[*fields, (Text("Date of issue", "签发日期"), issued)],
            signatures=signing.signatures(life, _work(verification), self._pictures),
            small_print=[
                join(
                    [
                        Text("Laboratory: ", "实验室地址：") + laboratory.address,
                        contact if contact.en else "",
                    ],
                    "   ",
                ),
                notice,
                *seal.words,
            ],
            code=seal.code,
            logo=laboratory.logo,
            mark=self._pictures.mark if accredited and device else b"",
            stamp=self._pictures.seal_for(verification),
        )

    def raw_record(self) -> Document:
        job, run = self._job, self._run
        assert job.laboratory
        assert job.customer
        parties: Pairs = [
            (Text("Laboratory", "实验室"), join([job.laboratory.name, job.laboratory.address])),
            (Text("Customer", "委托单位"), join([job.customer.name, job.customer.address])),
        ]
        departures = self._departures(None)
        conditions = self._conditions(self._work, bool(departures))
        body: list[Part] = [
            *signing.amendment(run.life, ", ".join(run.life.replaced_numbers(job))),
            Fields([*parties, self._dates(self._work), *conditions], columns=1),
            *self._items(),
            *_traceability.standards(self._findings, self._verification),
            *_traceability.sensors(self._findings),
            *_course.preparation(self._procedure, run),
            *self._procedure.record(run, self._evaluation),
            *(
                block
                for device in job.device
                for block in as_found.blocks(self._procedure, self._evaluation, device)
            ),
            *_small(_statements.scope(self._findings, None)),
            *self._notes(None),
            *departures,
            *signing.corrections(run.life),
            *signing._returns_and_attachments(run.life),
            *_budgets.blocks(self._procedure, job, self._evaluation),
            *_course.course(run),
            signing.signatures(run.life, self._work, self._pictures),
            signing.seal(run.life, self._number(None), self._digest),
            EndMark(),
        ]
        title = Text(f"Raw Record of {self._work.en.title()}", f"{self._work.zh}原始记录")
        return self._document(title, self._number(None), body)

    def _document(self, title: Text, number: str, body: list[Part]) -> Document:
        assert self._job.laboratory
        assert self._run.last.wall
        issued = self._run.life.issued
        return Document(
            title=title,
            number=number,
            laboratory=self._job.laboratory.name,
            language=self._job.language,
            simulated=self._run.simulated,
            draft=issued is None,
            date=self._run.last.wall,
            software=(issued or self._run.start).software,
            body=body,
            literals=self._literals,
        )

    def _number(self, device: Device | None) -> str:
        life = self._run.life
        number = life.issued.number if life.issued else life.id
        if self._run.simulated and not number.startswith("SIM-"):
            number = f"SIM-{number}"
        return certificate_number(self._job, number, device) if device else number

    def _identity(self, device: Device) -> Pairs:
        return [
            (Text("Item", "样品名称"), device.name or self._procedure.device_name),
            (Text("Model", "型号/规格"), device.model),
            (Text("Serial number", "出厂编号"), device.serial),
            (_statements.ASSET, device.asset),
            (Text("Manufacturer", "制造单位"), device.maker),
            (Text("Range", "测量范围"), tables.span_text(device.range, "°C") if device.range else ""),
        ]

    def _items(self) -> list[Block]:
        devices = self._job.device
        if len(devices) == 1:
            return [Heading(Text("Item", "样品信息")), Fields(self._identity(devices[0]))]
        identities = [dict(self._identity(device)) for device in devices]
        labels = [label for label in identities[0] if any(identity[label] for identity in identities)]
        shared = [label for label in labels if len({identity[label] for identity in identities}) == 1]
        labels = [label for label in labels if label not in shared]
        rows = [
            [f"{n:02d}" if device in self._devices else tables.DASH, *(identity[label] for label in labels)]
            for n, (device, identity) in enumerate(zip(devices, identities, strict=True), 1)
        ]
        return [
            Heading(Text("Items", "样品信息")),
            Fields([(label, identities[0][label]) for label in shared]),
            Table([Text("Number's suffix", "分号"), *labels], rows),
        ]

    def _dates(self, work: Text) -> tuple[Words, Words]:
        days = [day.isoformat() for day in self._run.dates]
        return Text(f"Date of {work.en}", f"{work.zh}日期"), join(days, Text(" to ", " 至 "))

    def _conditions(self, work: Text, departs: bool) -> Pairs:
        job, run, record = self._job, self._run, self._job.record
        assert job.laboratory
        ambient = [
            name + tables.span_text((min(values), max(values)), unit)
            for name, values, unit in (
                (Text("temperature ", "温度 "), run.ambient(AIR), "°C"),
                (Text("humidity ", "湿度 "), run.ambient(HUMIDITY), "%RH"),
            )
            if values
        ]
        return [
            (Text("Method", f"{work.zh}依据"), self._procedure.cited(run)),
            (
                Text("Departures", "对方法的偏离"),
                Text("listed with the results", "有，列于结果之后") if departs else Text("none", "无"),
            ),
            (Text("Place", f"{work.zh}地点"), record.place or job.laboratory.address),
            (
                Text("Ambient conditions", "环境条件"),
                join(ambient) if ambient else Text("not recorded", "未记录"),
            ),
            (Text("Order", "委托单号"), record.order),
            (Text("Date of receipt", "接收日期"), record.received.isoformat() if record.received else ""),
            (Text("Sampling", "抽样说明"), record.sampling),
            (Text("Remarks", "备注"), record.remarks),
        ]

    def _coverage(self, device: Device) -> list[Block]:
        budgets = [r.budget for r in self._evaluation.results if r.device == device.id and r.budget]
        if not budgets:
            return []
        if budgets[0].probability:
            share = f"{100 * budgets[0].probability:g} %"
            how = Text(
                f"k from Student's t for a coverage probability of {share}",
                f"包含因子 k 按包含概率 {share} 由 t 分布确定",
            )
        elif min(budget.effective_dof for budget in budgets if not budget.probability) < 20:
            # With so few degrees of freedom, the method's k = 2 covers clearly less than 95 %.
            how = Text("k = 2, as the method prescribes", "按方法取包含因子 k = 2")
        else:
            how = Text("k = 2, for a coverage probability of about 95 %", "包含因子 k = 2，包含概率约为 95 %")
        lead = Text(
            "U is the combined standard uncertainty (JJF 1059.1) times ", "扩展不确定度按 JJF 1059.1 评定，"
        )
        return [Paragraph(lead + how + Text(".", "。"), small=True)]

    def _other_units(self, device: Device) -> list[Block]:
        """The results in °F or K, if the customer asked for that or the device was read in it."""
        item, record = self._procedure.main_item, self._job.record
        read = {r.unit for s in self._run.standing(item) for r in s.of("device", device.id)}
        title, results = self._procedure.title_of(item, device), self._evaluation.of(item, device.id)
        return [
            block
            for unit, asked in (("°F", record.fahrenheit), ("K", record.kelvin))
            if asked or unit in read
            for block in tables.in_unit(unit, title, results, self._job)
        ]

    def _notes(self, device: str | None) -> list[Block]:
        notes = checks.notes(self._procedure, self._run, device)
        heading = Heading(Text("Notes on the results", "结果说明"), 2 if device else 1)
        return [heading, *(Paragraph(note + Text(".", "。"), small=True) for note in notes)] if notes else []

    def _departures(self, device: str | None) -> list[Block]:
        found = checks.departures(self._procedure, self._run, self._evaluation, device)
        rows: list[list[Words]] = [[what, reason or tables.DASH] for what, reason in found]
        table = Table([Text("Departure", "偏离内容"), Text("Reason", "原因")], rows)
        return [Heading(_DEPARTURES, 2 if device else 1), table] if found else []


def _work(verification: bool) -> Text:
    return Text("verification", "检定") if verification else Text("calibration", "校准")


def _number_label(form: Certificate) -> Text:
    """The label of the document's number. A notice (通知书) or a report (报告) is not called a certificate."""
    kind = next((kind for kind in ("通知书", "报告") if form.title.zh.endswith(kind)), "证书")
    return Text("Number", f"{kind}编号")


def _small(said: Iterable[Words]) -> list[Block]:
    return [Paragraph(words, small=True) for words in said]
