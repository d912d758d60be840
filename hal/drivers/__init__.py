"""Drivers. A profile says which one an instrument needs."""

from typing import Any

from msgspec.structs import replace

from hal.drivers.profile import ModbusProfile, Profile
from hal.links.link import Link
from hal.links.ports import Line, Ports
from hal.roles import Instrument


def adjust(profile: Profile, /, **settings: Any) -> Profile:
    """The profile with one instrument's own line settings and unit, where they are given."""
    given = {key: value for key, value in settings.items() if value is not None}
    line = replace(profile.line, **{key: given[key] for key in Line.__struct_fields__ if key in given})
    return replace(profile, line=line, unit=given.get("unit", profile.unit))


def connect(profile: Profile, port: str, ports: Ports) -> tuple[Instrument, Link]:
    """Nothing is sent until the instrument is used."""
    link = ports.link(port, profile.line)
    # Imported late: pymodbus is slow to load, and most commands do without it.
    if isinstance(profile, ModbusProfile):
        from hal.drivers import modbus

        return modbus.ROLES[profile.role](profile, link), link
    from hal.drivers import text

    return text.ROLES[profile.role](profile, link), link
