"""Certificate numbers. Each holds a count that only rises and, unless one cart alone issues, the cart's id."""

import contextlib
import datetime
import hashlib
import secrets
from pathlib import Path

import msgspec

from app.records.index import Index
from app.system import _checked as checked
from app.system.files import locked

CART = "cart.json"
CART_FORMAT = 1
# No I, L, O or U, which are misread. Among 50 carts, the chance that two share an id is 1 in 600,000.
_ALPHABET, _LENGTH = "0123456789ABCDEFGHJKMNPQRSTVWXYZ", 6
_MACHINE = (Path("/proc/device-tree/serial-number"), Path("/etc/machine-id"))


class _Series(msgspec.Struct):
    serial: int = 0
    record: str = ""  # the record that drew the last number and has yet to write it; a retry gets the same


class _Cart(msgspec.Struct, kw_only=True):
    format: int = CART_FORMAT
    id: str
    machine: str
    real: _Series = msgspec.field(default_factory=_Series)
    simulated: _Series = msgspec.field(default_factory=_Series)
    # The highest real count known under another id: this card's earlier one, or another cart's
    others: int = 0


def machine() -> str:
    for path in _MACHINE:
        with contextlib.suppress(OSError):
            return hashlib.sha256(b"calcart " + path.read_bytes()).hexdigest()[:32]
    return ""


def _load(data: Path) -> _Cart:
    """A card that was cloned, or has lost its count, gets a new cart id, so that no number is issued twice."""
    cart = None
    try:
        cart = checked.read_json(data / CART, _Cart, removable=True)
    except checked.DamagedError:
        checked.keep_damaged(data / CART)
    if cart and cart.format > CART_FORMAT:
        raise checked.newer(data / CART, cart.format)
    if cart and cart.machine == machine():
        return cart
    letters = [letter for letter in _ALPHABET if letter.isalpha()]
    # It begins with a letter, so that no spreadsheet takes it for a number.
    name = secrets.choice(letters) + "".join(secrets.choice(_ALPHABET) for _ in range(_LENGTH - 1))
    cart = _Cart(id=name, machine=machine(), others=max(cart.others, cart.real.serial) if cart else 0)
    checked.write(data / CART, msgspec.json.encode(cart))
    return cart


def cart_id(data: Path) -> str:
    with locked(data / "cart.lock"):
        return _load(data).id


def next_number(
    data: Path, index: Index, pattern: str, record: str, simulated: bool, day: datetime.date
) -> tuple[str, str, int]:
    """The number, the cart's id and the count. The count is on the card before the number is used."""
    with locked(data / "cart.lock"):
        cart = _load(data)
        series = cart.simulated if simulated else cart.real
        # The records count too, in case an old copy of this file was put back.
        serial = max(series.serial - (series.record == record), index.highest_serial(cart.id, simulated))
        if "{cart}" not in pattern:
            # Without an id, the numbers could repeat those that this card issued in an earlier Pi.
            serial = max(serial, index._highest_of_any_cart(simulated), 0 if simulated else cart.others)
        while True:
            serial += 1
            number = "SIM-" * simulated + pattern.format(
                cart=cart.id, serial=serial, year=day.year, month=f"{day.month:02}"
            )
            if index.find(number) is None:
                break
        series.serial, series.record = serial, record
        checked.write(data / CART, msgspec.json.encode(cart))
        return number, cart.id, serial


def _mark_used(data: Path, simulated: bool) -> None:
    """The last number is in its journal, so no copy of that record may draw it again."""
    with locked(data / "cart.lock"):
        cart = _load(data)
        (cart.simulated if simulated else cart.real).record = ""
        checked.write(data / CART, msgspec.json.encode(cart))


def _advance(data: Path, name: str, simulated: bool, serial: int) -> None:
    """Raises the count to a serial that the cart `name` is known to have issued.

    Another cart's serial matters only for number patterns without a cart id.
    """
    with locked(data / "cart.lock"):
        cart = _load(data)
        series = cart.simulated if simulated else cart.real
        if cart.id == name and series.serial < serial:
            series.serial, series.record = serial, ""
            checked.write(data / CART, msgspec.json.encode(cart))
        elif cart.id != name and not simulated and cart.others < serial:
            cart.others = serial
            checked.write(data / CART, msgspec.json.encode(cart))
