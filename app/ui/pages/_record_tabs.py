"""What a record's page shows: its results, its documents and its details, and the facts that the PIN page repeats."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from app.records.summary import PURPOSES, STATES
from app.reports.shown import shown
from app.ui.models import _verdicts as verdicts
from app.ui.models.record_view import RecordView
from app.ui.models.words import _, explain, say
from app.ui.page import Page
from app.ui.pages import _handover, _sending, results
from app.ui.pages.dialogs import Menu
from app.ui.widgets import Block, Button, Item, column, row
from procedures.life import DUTIES
from procedures.text import Text

if TYPE_CHECKING:
    from app.ui.pages.record import RecordPage
    from app.ui.screen import Screen

RETURN = Text("Return", "退回")
_VERIFIER = Text("verifier", "检定员")


def results_tab(page: Page, view: RecordView) -> Block:
    lines = [
        Item(explain(what) + (f" ({why})" if why else ""), icon="warn", tone="warn", whole=True)
        for what, why in view.departures
    ]
    show = partial(page.screen.show, Menu(page.screen, _("Departures from the method"), lines, 72))
    departures = Button(_("Departures: {count}").format(count=len(lines)), show, "amber", size=17)
    return column(
        row(results._headline(view.findings), departures.sized(128) if lines else None).sized(60),
        results.table(view.findings, page.place),
    )


def facts(view: RecordView) -> list[tuple[str, str]]:
    """What the PIN page repeats, each line with its tone. A withdrawal states no results."""
    if view.summary.purpose == "withdrawal":
        return []
    found, departures = verdicts.verdict(view.findings), _("No departure from the method")
    if view.departures:
        departures = _("Departures: {count}").format(count=len(view.departures))
        departures += "\n" + explain(view.departures[0][0]) + " …" * (len(view.departures) > 1)
    return [
        (found.headline, "ink" if found.tone == "dim" else found.tone),
        *([(found.worst, "ink")] if found.worst else []),
        (departures, "warn" if view.departures else "ink"),
    ]


def documents(page: "RecordPage", view: RecordView) -> list[Item]:
    kinds = {
        "certificate": _("Certificate"),
        "notice": _("Notice of results"),
        "raw": _("Raw record"),
        "withdrawal": _("Notice of withdrawal"),
    }
    printing = Item(say(_handover.PRINT), partial(_handover.print_menu, page.screen, view), icon="print")
    # In a batch, a file's name has the last two digits of its certificate, as in certificate-02-G7.pdf.
    states = {
        f"-{view.summary._certificates[one.device][-2:]}-": one.state for one in view.summary.replacements
    }

    def state_of(name: str) -> str:
        rest = name[name.find("-") :]
        return next((say(STATES[state]) for part, state in states.items() if rest.startswith(part)), "")

    return [
        Item(
            kinds.get(Path(name).stem.partition("-")[0], name),
            partial(_preview, page.screen, view.folder / name),
            name,
            state_of(name),
            "record",
        )
        for name in view.findings.documents
    ] + [printing] * bool(view.findings.documents and not view.summary.is_sealed)


def _preview(screen: "Screen", path: Path) -> None:
    screen.show(results.PreviewPage(screen, path))


def details(page: "RecordPage", view: RecordView, open_record: Callable[[str], object]) -> list[Item]:
    summary, life = view.summary, view.findings.run.life
    items = [
        Item(
            say(summary.customer),
            None,
            "  ".join(f"{d.model} {d.serial}" for d in summary.devices[:6]),
            str(summary.date),
            "record",
        )
    ]
    items += [Item(_("Simulated: not a real calibration"), icon="warn", tone="warn")] * summary.simulated
    items += _sending.lines(page, view)
    items += [Item(explain(view.obstacle), icon="warn", tone="warn", whole=True)] if view.obstacle else []
    items += [
        Item(explain(one), icon="warn", tone="warn", whole=True)
        for one in (view._void, *view._cautions)
        if one
    ]
    items += _handover.replaced_items(summary, open_record)
    if summary.replaced_by and len(summary.devices) < 2:
        items.append(
            Item(
                say(STATES[summary.state]),
                partial(open_record, summary.replaced_by),
                value=summary.replaced_by,
                icon="warn",
                tone="warn",
            )
        )
    if life.replaces:
        items.append(
            Item(
                say(PURPOSES[life.purpose]),
                partial(open_record, life.replaces.id),
                life.replaces.by.reason,
                ", ".join((numbers := life.replaced_numbers(view.findings.run.job))[:1])
                + " …" * (len(numbers) > 1),
                "again",
            )
        )
    for duty, title in DUTIES.items():
        if one := life.confirmed.get(duty):
            name = _VERIFIER if duty == "calibrator" and verdicts.is_verification(view.findings) else title
            items.append(
                Item(explain(name), None, f"{one.wall:%Y-%m-%d %H:%M}", say(one.name), "good", "good")
            )
    if life.confirmed and not life.issued and view._holding.step not in ("sent", "returned"):
        items.append(
            Item(
                say(RETURN),
                page._return,
                say(Text("All confirmations are then given again", "退回后须重新确认")),
                icon="again",
            )
        )
    items += [
        Item(say(Text("Returned", "已退回")), None, f"{say(one.name)}: {one.reason}", icon="again")
        for one in life.returns
    ]
    items += [
        Item(explain(what) + (f" ({why})" if why else ""), icon="warn", tone="warn")
        for what, why in view.departures
    ]
    items += [
        Item(
            say(c.what),
            None,
            f"{say(c.name)}: {c.reason}",
            f"{say(shown(c.old))} → {say(shown(c.new))}",
            "edit",
        )
        for c in life.corrections
    ]
    if view.synced is not None:
        items.append(Item(_("Sync"), value=_("synced") if view.synced else _("waiting"), icon="sync"))
    return items
