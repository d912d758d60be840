"""The office's pages: what they show, and their work, which runs in a worker process."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from app._office import state as states
from app.records import _custody as custody
from app.records import numbers
from app.records.archive import Archive
from app.registry.kinds import Person
from hal.clock import Clock
from procedures.text import Text

if TYPE_CHECKING:
    from app._office.overview import Overview, Waiting


@dataclass(frozen=True)
class Glance:
    """What the home page shows of the office."""

    role: str = ""
    waiting: int = 0
    warning: Text | None = None


@dataclass(frozen=True)
class Holding:
    """Who holds an unissued record."""

    step: str = ""
    where: Text | None = None
    cart: str = ""  # the cart that sent it to the office
    is_cart: bool = False


def glance(data: Path) -> Glance:
    if not (role := states.read(data).role):
        return Glance()
    from app._office import following, issued, overview  # signing is slow to load

    following.take_pending(data)
    archive, state = Archive(data), states.read(data)
    age, is_stale = overview.registry_age(data, state)
    warnings = [*issued.doubled(archive, state).values(), *[age] * is_stale]
    warnings += [Text("A sender is not trusted", "有发送方尚未受信任")] * any(
        abs(Clock().wall() - one.heard).days < 3 for one in state.strangers.values()
    )
    return Glance(role, len(overview.unissued(archive)), next(iter(warnings), None))


def holding(data: Path, folder: Path) -> Holding:
    state = states.read(data)
    if not (handed := custody.last(folder)):
        return Holding(is_cart=state.role == "cart")
    from app._office.overview import whereabouts  # signing is slow to load

    cart = handed.cart if handed.step == "received" else ""
    return Holding(handed.step, whereabouts(state, folder), cart, state.role == "cart")


def stem(data: Path, kind: str) -> str:
    """The prefix of a new entry's id. It includes the cart's id, so that two carts never give the same one."""
    return f"{kind}-{numbers.cart_id(data)}" if states.read(data).role == "cart" else kind


def seen(data: Path) -> "tuple[Overview, int]":
    from app._office import overview

    return overview.overview(archive := Archive(data)), len(overview.unissued(archive))


def waiting(data: Path) -> "list[Waiting]":
    from app._office import overview

    return overview.waiting(Archive(data))


def exchange(data: Path, records: list[Path], on_stick: bool, folder: Path | None) -> tuple[list[Text], bool]:
    """Returns the lines to show, and whether all went well. `folder` stands in for the stick."""
    from app._office import sending

    outcome = sending.exchange(Archive(data), records, folder if on_stick else None, on_stick)
    return outcome.lines, not (outcome.problems or outcome.refused)


def take_back(data: Path, folder: Path, by: Person | None, reason: str, force: bool) -> None:
    from app._office import cart_side

    cart_side.take_back(Archive(data), folder, by, reason, force)


def set_role(data: Path, role: str, by: Person | None) -> None:
    from app._office import roles

    archive = Archive(data)
    if role == "office":
        roles.open_office(archive, by)
    elif role:
        roles.join(archive, by, automatic=role == "automatic")
    else:
        roles.leave(archive, by)


def trust(data: Path, fingerprint: str, by: Person | None) -> None:
    from app._office import roles

    roles.trust(Archive(data), fingerprint, by)


def clear_notes(data: Path) -> None:
    from app._office import overview

    overview.clear_notes(data)
