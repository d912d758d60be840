"""Lays a document out on pages."""

import datetime
import re
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import takewhile

import segno

from app.reports.canvas import BLUE, GREY, HEIGHT, INK, RED, RULE, WIDTH, Canvas, Style
from app.reports.dcc import SIMULATED
from app.reports.flow import BODY, BOTTOM, CELL, LEFT, MEASURE, RIGHT, SMALL, TOP, Flow, Line, height
from app.reports.font import cut_down
from app.reports.grid import draw_fields, draw_table
from app.reports.plot import draw_plot
from procedures.form import Block, Fields, Heading, Paragraph, Plot, Table
from procedures.text import Language, Text, Words, text

DRAFT = Text("DRAFT: NOT ISSUED", "草稿，尚未签发")
_QR_MM = 24.0


@dataclass(frozen=True)
class Signatures:
    signers: Sequence[tuple[Words, Words, Words]]  # role, name, and how and when they confirmed


@dataclass(frozen=True)
class Seal:
    """A QR code, and beside it what it says."""

    code: str
    words: Sequence[Words]


@dataclass(frozen=True)
class EndMark:
    pass


@dataclass(frozen=True)
class Cover:
    subtitle: Words
    fields: Sequence[tuple[Words, Words]]
    signatures: Signatures
    small_print: Sequence[Words]
    code: str = ""  # for a QR code
    logo: bytes = b""


Part = Block | Signatures | Seal | EndMark


@dataclass(frozen=True, kw_only=True)
class Document:
    title: Text
    number: str
    laboratory: Words
    language: Language
    simulated: bool
    draft: bool = False
    date: datetime.datetime
    software: str
    cover: Cover | None = None
    body: Sequence[Part]
    notes: Sequence[Block] = ()
    attachments: Mapping[str, bytes] = field(default_factory=dict)


def render(documents: Sequence[Document]) -> Iterator[bytes]:
    canvases = deque(map(_lay_out, documents))
    with cut_down(set().union(*(canvas.characters for canvas in canvases))) as font:
        for document in documents:
            language = document.language
            title, author = (
                f"{document.title.say(language)} {document.number}",
                text(document.laboratory).say(language),
            )
            tag = "en" if language == "en" else "zh-CN"
            canvases[0].attach(document.attachments, document.date)
            yield canvases.popleft().render(font, title, author, document.software, tag, document.date)


def _lay_out(document: Document) -> Canvas:
    canvas = Canvas()
    flow = Flow(canvas, document.language)
    if document.cover:
        _cover(flow, document, document.cover)
        if document.body:
            flow.new_page()
    else:
        flow.put(flow.lines(document.title, Style(17, BLUE, bold=True)), centred=True)
        flow.y += 3
    for index, part in enumerate(document.body):
        if not _is_attached(part):
            flow.reserved = _room_for(takewhile(_is_attached, document.body[index + 1 :]), flow.language)
        _draw(flow, part)
    # The notes stay on one page.
    paragraphs = [flow.lines(part.text, SMALL) for part in document.notes if isinstance(part, Paragraph)]
    if paragraphs:
        flow.need(10 + sum(height(lines) + 2 for lines in paragraphs))
    for part in document.notes:
        _draw(flow, part)
    for index, page in enumerate(canvas.pages):
        canvas.page = []
        _furniture(flow, document, index + 1)
        page[:0] = canvas.page
    return canvas


def _is_attached(part: Part) -> bool:
    """Alone on a page, a note would belong to nothing and a signature would vouch for nothing."""
    match part:
        case Paragraph():
            return part.small
        case Fields():
            return part.attached
    return isinstance(part, EndMark | Signatures | Seal)


def _room_for(parts: Iterable[Part], language: Language) -> float:
    trial = Flow(Canvas(), language)
    for part in parts:
        _draw(trial, part)
    return min(trial.y - TOP, 90) if len(trial.canvas.pages) == 1 else 0


def _draw(flow: Flow, part: Part) -> None:
    match part:
        case Heading():
            style = Style(11.5, BLUE, bold=True) if part.level == 1 else Style(10, bold=True)
            flow.waiting.append((3.0 if part.level == 1 else 1.5, flow.inline(part.text, style)))
        case Paragraph():
            lines = flow.lines(part.text, SMALL if part.small else BODY)
            flow.need(min(height(lines), 25))
            flow.put(lines)
            flow.y += 2
        case Fields():
            draw_fields(flow, part)
        case Table():
            draw_table(flow, part)
        case Plot():
            draw_plot(flow, part)
        case Signatures():
            _signatures(flow, part)
        case Seal():
            _seal(flow, part)
        case EndMark():
            lines = flow.inline(Text("End of results", "以下空白"), replace(BODY, colour=GREY))
            flow.need(height(lines) + 1)
            middle, gap = flow.y + 1 + height(lines) / 2, flow.canvas.width(*lines[0]) / 2 + 4
            flow.canvas.line([(LEFT, middle), (LEFT + MEASURE / 2 - gap, middle)])
            flow.canvas.line([(LEFT + MEASURE / 2 + gap, middle), (RIGHT, middle)])
            flow.y += 1
            flow.put(lines, centred=True)
            flow.y += 3


def _signatures(flow: Flow, part: Signatures) -> None:
    width = MEASURE / max(len(part.signers), 2)
    captions = [
        flow.inline(role, CELL, width - 8) + flow.inline(how, Style(7, GREY), width - 8)
        for role, _, how in part.signers
    ]
    names = [flow.lines(name, Style(11), width - 8) for _, name, _ in part.signers]
    above = max(13, 3 + max(map(height, names)))
    tall = above + 1 + max(map(height, captions))
    flow.need(tall)
    for index, (name, caption) in enumerate(zip(names, captions, strict=True)):
        left, rule = RIGHT - (len(names) - index) * width, flow.y + above
        flow.draw(name, left + width / 2, rule - height(name) - 0.5, "C")
        flow.canvas.line([(left + 4, rule), (left + width - 4, rule)], GREY, 0.2)
        flow.draw(caption, left + width / 2, rule + 1, "C")
    flow.y += tall + 3


def _seal_lines(flow: Flow, seal: Seal) -> tuple[list[Line], float]:
    lines = [
        line
        for words in seal.words
        for line in flow.lines(words, SMALL, MEASURE - (_QR_MM + 5) * bool(seal.code))
    ]
    return lines, max(height(lines), _QR_MM + 1 if seal.code else 0) + 3


def _seal(flow: Flow, seal: Seal) -> None:
    lines, tall = _seal_lines(flow, seal)
    flow.need(tall)
    flow.canvas.line([(LEFT, flow.y), (RIGHT, flow.y)], BLUE, 0.3)
    flow.draw(lines, LEFT, flow.y + 2)
    if seal.code:
        rows = segno.make_qr(seal.code, error="m", encoding="utf-8", eci=not seal.code.isascii()).matrix
        size = _QR_MM / len(rows)
        for y, row in enumerate(rows):
            for dark in re.finditer(b"\1+", bytes(row)):
                # Rows overlap a little, or viewers draw hairlines between them.
                flow.canvas.fill(
                    RIGHT - _QR_MM + dark.start() * size,
                    flow.y + 3 + y * size,
                    len(dark[0]) * size,
                    1.04 * size,
                    INK,
                )
    flow.y += tall


def _cover(flow: Flow, document: Document, cover: Cover) -> None:
    """Set smaller until it fits one page; what is longer still goes on to the next."""
    seal = Seal(cover.code, cover.small_print)
    seal_at = BOTTOM - _seal_lines(flow, seal)[1] - 0.1
    signatures_at = seal_at - _room_for([cover.signatures], flow.language) - 6
    for scale in (1.0, 0.9, 0.8, 0.7, 0.62):
        trial = Flow(Canvas(), flow.language)
        _cover_fields(trial, document, cover, scale)
        if len(trial.canvas.pages) == 1 and trial.y <= signatures_at + 5:
            break
    _cover_fields(flow, document, cover, scale)
    flow.y = max(flow.y, signatures_at)
    _signatures(flow, cover.signatures)
    flow.y = max(flow.y, seal_at)
    _seal(flow, seal)


def _cover_fields(flow: Flow, document: Document, cover: Cover, scale: float) -> None:
    if cover.logo:
        flow.canvas.picture(cover.logo, LEFT + MEASURE / 2 - 30, flow.y, 60, 15 * scale)
        flow.y += 14 * scale
    flow.y += 3 * scale
    flow.put(flow.lines(document.laboratory, Style(16 * scale, BLUE, bold=True)), centred=True)
    flow.put(flow.inline(cover.subtitle, replace(CELL, colour=GREY)), centred=True)
    flow.y += 9 * scale**3
    for index, line in enumerate(document.title.lines(document.language)):
        size = 30 if line == document.title.zh else 24
        flow.put([(line, Style(15 * scale, GREY) if index else Style(size * scale, bold=True))], centred=True)
    flow.y += 7 * scale**3
    left, middle, right = LEFT + 8, LEFT + 54, RIGHT - 8
    for label, value in cover.fields:
        labels = flow.lines(label, Style(BODY.size * scale), middle - left - 3)
        values = flow.lines(value, Style(10.5 * scale), right - middle - 2)
        if height(values) > 60:
            draw_fields(flow, Fields([(label, value)], columns=1))
        elif text(value).en:
            tall = max(height(labels), height(values)) + 1.4 * scale
            flow.need(tall)
            flow.draw(labels, left, flow.y + (tall - height(labels)) / 2)
            flow.draw(values, middle + 1, flow.y + (tall - height(values)) / 2)
            flow.y += tall
            flow.canvas.line([(middle, flow.y), (right, flow.y)])


def _furniture(flow: Flow, document: Document, page: int) -> None:
    """What every page carries. It is drawn first, so that the watermark lies under the text."""
    canvas, language, small = flow.canvas, document.language, Style(8, GREY)
    marks = [(Text("SIMULATED", "模拟数据"), SIMULATED, RED, (250, 228, 228))] * document.simulated
    marks += [(Text("DRAFT", "草稿"), DRAFT, GREY, (230, 233, 238))] * document.draft
    for index, (mark, warning, colour, faint) in enumerate(marks):
        shift, width = 24 * index, MEASURE / len(marks) * (1 if len(marks) == 1 else (1.3, 0.7)[index])
        canvas.text(
            WIDTH / 2 - 10 + shift,
            HEIGHT / 2 - 12 + shift,
            " ".join(mark.lines(language)),
            Style(54, faint),
            "C",
            angle=40,
        )
        left = RIGHT - width if index else LEFT
        canvas.fill(left, 8, width, 6.2, colour)
        canvas.text(
            left + width / 2, 8.8, "   ".join(warning.lines(language)), Style(9, (255, 255, 255)), "C"
        )
    numbered = flow.lines(Text("No. ", "编号 ") + document.number, Style(8.5), 100)
    if language == "both":
        numbered = flow.lines(f"编号 No. {document.number}", Style(8.5), 100)
    flow.draw(numbered, RIGHT, 25.5 - height(numbered), "R")
    room = MEASURE - max(canvas.width(*line) for line in numbered) - 6
    name = flow.lines(document.laboratory, small, room)
    if len(name) > 2:
        name = flow.lines(document.title, small, room)
    flow.draw(name, LEFT, 25.5 - height(name))
    canvas.line([(LEFT, 26.5), (RIGHT, 26.5)], BLUE, 0.4)
    total = len(canvas.pages)
    count = Text(f"Page {page} of {total}", f"第 {page} 页　共 {total} 页")
    canvas.line([(LEFT, BOTTOM + 4), (RIGHT, BOTTOM + 4)], RULE)
    canvas.text(LEFT, BOTTOM + 5, "  ".join(document.title.lines(language)), small)
    canvas.text(RIGHT, BOTTOM + 5, "   ".join(count.lines(language)), small, "R")
