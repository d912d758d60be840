"""Lays a document out on pages."""

import datetime
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

from app.reports.canvas import BLUE, GREY, HEIGHT, RED, RULE, WIDTH, Canvas, Style
from app.reports.flow import BODY, BOTTOM, CELL, LEFT, MEASURE, RIGHT, SMALL, TOP, Flow, height
from app.reports.font import cut_down
from app.reports.grid import draw_fields, draw_table
from app.reports.plot import draw_plot
from procedures.form import Block, Fields, Heading, Paragraph, Plot, Table
from procedures.text import Language, Text, Words, text

SIMULATED = Text("SIMULATED DATA: NOT A REAL CALIBRATION", "模拟数据，非真实校准")


@dataclass(frozen=True)
class Signatures:
    signers: Sequence[tuple[Words, Words]]  # role and name


@dataclass(frozen=True)
class EndMark:
    pass


@dataclass(frozen=True)
class Cover:
    subtitle: Words
    fields: Sequence[tuple[Words, Words]]
    signatures: Signatures
    small_print: Sequence[Words]


Part = Block | Signatures | EndMark


@dataclass(frozen=True, kw_only=True)
class Document:
    title: Text
    number: str
    laboratory: Words
    language: Language
    simulated: bool
    date: datetime.datetime
    software: str
    cover: Cover | None = None
    body: Sequence[Part]
    notes: Sequence[Block] = ()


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
            yield canvases.popleft().render(font, title, author, document.software, tag, document.date)


def _lay_out(document: Document) -> Canvas:
    canvas = Canvas()
    flow = Flow(canvas, document.language)
    if document.cover:
        _cover(flow, document, document.cover)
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
    return isinstance(part, EndMark | Signatures)


def _room_for(parts: Iterable[Part], language: Language) -> float:
    trial = Flow(Canvas(), language)
    for part in parts:
        _draw(trial, part)
    return min(trial.y - TOP, 60) if len(trial.canvas.pages) == 1 else 0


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
    width = MEASURE / len(part.signers)
    captions = [
        flow.inline(role, CELL, width - 8) + flow.lines(name, CELL, width - 8) for role, name in part.signers
    ]
    tall = 14 + max(map(height, captions))
    flow.need(tall)
    for index, lines in enumerate(captions):
        left = LEFT + index * width
        flow.canvas.line([(left + 4, flow.y + 13), (left + width - 4, flow.y + 13)], GREY, 0.2)
        flow.draw(lines, left + width / 2, flow.y + 14, "C")
    flow.y += tall + 3


def _cover(flow: Flow, document: Document, cover: Cover) -> None:
    """Set smaller until it fits one page; what is longer still goes on to the next."""
    small = [line for words in cover.small_print for line in flow.lines(words, SMALL)]
    signatures_at = BOTTOM - height(small) - 42
    for scale in (1.0, 0.9, 0.8, 0.7):
        trial = Flow(Canvas(), flow.language)
        _cover_fields(trial, document, cover, scale)
        if len(trial.canvas.pages) == 1 and trial.y <= signatures_at + 5:
            break
    _cover_fields(flow, document, cover, scale)
    flow.y = max(flow.y, signatures_at)
    _signatures(flow, cover.signatures)
    flow.need(height(small) + 2)
    flow.y = max(flow.y, BOTTOM - height(small) - 2.1)
    flow.canvas.line([(LEFT, flow.y), (RIGHT, flow.y)], BLUE, 0.3)
    flow.y += 2
    flow.put(small)


def _cover_fields(flow: Flow, document: Document, cover: Cover, scale: float) -> None:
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
    if document.simulated:
        mark = Text("SIMULATED", "模拟数据").lines(language)
        canvas.text(
            WIDTH / 2 - 10, HEIGHT / 2 - 12, " ".join(mark), Style(54, (250, 228, 228)), "C", angle=40
        )
        canvas.fill(LEFT, 8, MEASURE, 6.2, RED)
        canvas.text(WIDTH / 2, 8.7, "   ".join(SIMULATED.lines(language)), Style(9.5, (255, 255, 255)), "C")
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
