"""Finds out what is on a port, by queries alone."""

import contextlib
import re
from collections.abc import Sequence
from typing import Any

from msgspec.structs import replace

from app.instruments.identity import _usb_name
from hal import drivers
from hal.drivers import profile as profiles
from hal.drivers.profile import Profile
from hal.errors import InstrumentError
from hal.links.link import Tap
from hal.links.ports import Ports
from hal.roles import Thermometer

# One protocol's query can be another's command. Optris, whose commands are single bare bytes, is tried
# first, and nothing more is sent to a port once a lone instrument has answered on it.
_FIRST = ("optris-ct", "fispec", "yudian", "yudian-aibus")
# Tried last: the profile that matches several makers' models, then those whose queries are bare words
_LAST = ("scpi-dmm", "julabo", "lauda", "huber", "polyscience", "hart")
_SERIAL_ONLY = ("optris-ct", "fispec", "yudian-aibus", "impac-upp", "hart")
_TCP_ONLY = ("hyperion", "sm125")
_UDP_ONLY = ("arcadia",)

# An identity, and the port's stable USB name if it has one
_Answer = tuple[str, str | None]


def discover(
    port: str, addresses: Sequence[int], baud: int | None, timeout_s: float, tap: Tap | None = None
) -> list[dict[str, Any]]:
    """Raises an InstrumentError if the port cannot be opened at all."""
    found: dict[int | None, dict[str, Any]] = {}
    said: dict[object, _Answer | None] = {}
    gpib = port.startswith("prologix:")
    for name in _candidates(port):
        profile = profiles.parse(profiles.read_definition(name), name)
        text = isinstance(profile, profiles.TextProfile)
        if profile.role == "dts" or (gpib and not text):
            continue
        shared = gpib or isinstance(profile, profiles.ModbusProfile)
        for address in addresses if shared else [] if found else [None]:
            adjusted = drivers.adjust(
                profile, address=address, baud=baud, timeout_s=timeout_s, unit=profile.unit or "°C"
            )
            if address not in found and (answer := _recognised(adjusted, port, tap, said)):
                identity, lasting = answer
                found[address] = {
                    "port": port if gpib else lasting or port,
                    "profile": name,
                    "address": address,
                    "identity": identity,
                }
        if None in found:
            break
    return list(found.values())


def _candidates(port: str) -> list[str]:
    if port.startswith("udp://"):
        return list(_UDP_ONLY)
    left_out = _UDP_ONLY + (_SERIAL_ONLY if "://" in port else _TCP_ONLY)
    middle = [name for name in profiles.shipped() if name not in _FIRST + _LAST]
    return [name for name in (*_FIRST, *middle, *_LAST) if name not in left_out]


def _recognised(
    profile: Profile, port: str, tap: Tap | None, said: dict[object, _Answer | None]
) -> _Answer | None:
    """Probes with one profile. Many text profiles share an identity query, so its answer is cached in `said`."""
    if not isinstance(profile, profiles.TextProfile):
        return _probe(profile, port, tap)
    line = profile.line if "://" in port else replace(profile.line, tcp_port=None)
    question = profile.identity.send, profile.identity.reply, profile.terminator, line
    if question not in said:
        said[question] = _probe(replace(profile, recognise=""), port, tap)
    answer = said[question]
    return answer if answer and re.search(profile.recognise, answer[0], re.IGNORECASE) else None


def _probe(profile: Profile, port: str, tap: Tap | None) -> _Answer | None:
    with contextlib.closing(Ports(tap)) as ports:
        instrument, link = drivers.connect(profile, port, ports)
        assert link
        link.open()
        with contextlib.suppress(InstrumentError):
            if isinstance(profile, profiles.TextProfile):
                # Ends whatever line the earlier probes left unfinished.
                link.write(profile.terminator.encode())
                link.drain(0.02)
            identity = instrument.probe()
            # Many Modbus devices answer for any register, so the values must make sense too.
            if isinstance(profile, profiles.ModbusProfile) and isinstance(instrument, Thermometer):
                instrument.temperature()
                identity = None if str(identity).startswith("model ") else identity
            if identity:
                return identity, _usb_name(link)
    return None
