"""Profiles: an instrument's protocol as a TOML file."""

import re
from importlib import resources
from pathlib import Path
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from hal.errors import FileError
from hal.files import toml
from hal.links.ports import Line

Scale = Literal["°C", "°F", "K"]
Address = Annotated[int, Meta(ge=0, le=65535)]
Command = Annotated[str, Meta(pattern=r"^[ -~]+\Z")]

_MACROS = {
    "{number}": r"(?P<number>[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)",
    "{unit}": r"(?P<unit>CEL|FAR|C|F|K)",
}


class Strict(Struct, frozen=True, forbid_unknown_fields=True):
    pass


class BaseProfile(Strict, frozen=True, kw_only=True, tag_field="driver"):
    format: Literal[1] = 1
    title: str
    facts_from: str = ""
    line: Line = Line()
    unit: Scale | None = None  # of an instrument that cannot be asked for it

    def _require(self, role: str, *keys: str) -> None:
        for key in keys:
            if not getattr(self, key):
                raise ValueError(f"a {role} needs {key}")


class Register(Strict, frozen=True, kw_only=True):
    """Its value is (raw + offset) / divisor."""

    address: Address
    function: Literal[3, 4] = 3
    type: Literal["int16", "uint16", "int32", "float"] = "int16"
    low_word_first: bool = False
    offset: float = 0.0
    divisor: Annotated[float, Meta(gt=0)] = 1.0
    no_data: tuple[int, ...] = ()
    codes: dict[str, str] = {}
    optional: bool = False  # some models lack it

    @property
    def count(self) -> int:
        return 1 if self.type.endswith("16") else 2


class Switch(Strict, frozen=True, kw_only=True):
    address: Address
    on: Address
    off: Address


class Programme(Strict, frozen=True, kw_only=True):
    """On these models, a register that is not zero while a stored programme would override the set point."""

    address: Address
    models: tuple[int, ...]


class Fence(Strict, frozen=True, kw_only=True):
    address: Address
    count: Annotated[int, Meta(ge=1, le=125)]
    function: Literal[3, 4] = 3


class ModbusProfile(BaseProfile, frozen=True, kw_only=True, tag="modbus"):
    role: Literal["heat-source", "pyrometer", "ambient"]
    protocol: Literal["modbus", "aibus"] = "modbus"
    fence: Fence
    temperature: Register
    setpoint: Register | None = None
    decimals: Register | None = None
    display_unit: Register | None = None
    status: Register | None = None  # codes: the bits that void the temperature
    model: Register | None = None
    output: Switch | None = None
    programme: Programme | None = None
    emissivity: Register | None = None
    humidity: Register | None = None

    def __post_init__(self) -> None:
        self._require(
            self.role,
            {"heat-source": "setpoint", "pyrometer": "emissivity", "ambient": "humidity"}[self.role],
        )
        registers = [
            value for key in self.__struct_fields__ if isinstance(value := getattr(self, key), Register)
        ]
        if self.fence.count in {1, *(register.count for register in registers)}:
            raise ValueError("fence.count must differ from the length of every other read")
        if self.display_unit and not set(self.display_unit.codes.values()) <= {"°C", "°F", "K"}:
            raise ValueError("the codes of display_unit must stand for °C, °F or K")
        if any(not code.isdecimal() for register in registers for code in register.codes):
            raise ValueError("the keys of codes must be whole numbers")


class Query(Strict, frozen=True, kw_only=True):
    send: Command
    reply: str = "{number}"  # a regular expression for the whole line
    divisor: Annotated[float, Meta(gt=0)] = 1.0
    no_data: tuple[float, ...] = ()
    codes: dict[str, str] = {}

    def __post_init__(self) -> None:
        try:
            _ = self.pattern
        except (re.error, RecursionError, OverflowError) as error:
            raise ValueError(f"reply is no regular expression: {error}") from None

    @property
    def pattern(self) -> re.Pattern[str]:
        return self.pattern_for("1")

    def pattern_for(self, channel: str) -> re.Pattern[str]:
        reply = self.reply
        for macro, expression in (_MACROS | {"{channel}": re.escape(channel)}).items():
            reply = reply.replace(macro, expression)
        return re.compile(reply, re.IGNORECASE | re.ASCII)


class Function(Strict, frozen=True, kw_only=True):
    """How a meter measures in one unit."""

    configure: tuple[Command, ...] = ()
    read: Query
    per_wire_unit: Annotated[float, Meta(gt=0)] = 1.0  # 1000 where mV are sent as V
    default_range: Annotated[float, Meta(gt=0)] | None = None


class TextProfile(BaseProfile, frozen=True, kw_only=True, tag="text"):
    role: Literal["heat-source", "meter", "pyrometer"]
    terminator: Literal["\r", "\n", "\r\n"] = "\r\n"
    unasked: bool = False  # it may print lines by itself
    identity: Query
    open: tuple[Command, ...] = ()
    open_serial: tuple[Command, ...] = ()
    close_serial: tuple[Command, ...] = ()
    errors: Query | None = None  # its number is zero when there is none
    display_unit: Query | None = None
    temperature: Query | None = None
    setpoint: Query | None = None
    write_setpoint: Command | None = None
    writes_celsius: bool = False  # whatever unit the panel shows
    output: Query | None = None
    output_on: Command | None = None
    output_off: Command | None = None
    emissivity: Query | None = None
    select: tuple[Command, ...] = ()  # a scanner channel
    channels: dict[str, Annotated[str, Meta(pattern=r"^[\w-]+\Z")]] = {}
    recognise: str = ""  # discovery takes an identity with this expression in it for this model
    functions: dict[Literal["Ω", "mV", "mA", "°C"], Function] = {}

    def __post_init__(self) -> None:
        needs = {
            "heat-source": ("temperature", "setpoint", "write_setpoint"),
            "meter": ("functions",),
            "pyrometer": ("temperature", "emissivity"),
        }
        self._require(self.role, *needs[self.role])
        _ = Query(send="?", reply=self.recognise)
        if self.write_setpoint and "{value}" not in self.write_setpoint:
            raise ValueError("write_setpoint needs {value}")
        if (self.output, self.output_on, self.output_off).count(None) in (1, 2):
            raise ValueError("output, output_on and output_off go together")
        numeric = [self.errors, self.temperature, self.setpoint, self.output, self.emissivity]
        for query in [*numeric, *(function.read for function in self.functions.values())]:
            if query and "number" not in query.pattern.groupindex:
                raise ValueError(f"the reply to {query.send} needs {{number}}")
        if self.display_unit and "unit" not in self.display_unit.pattern.groupindex:
            raise ValueError("the reply of display_unit needs {unit}")
        if any(self.identity.pattern.fullmatch(number) for number in ("1", "23.45", "+1.0E+02")):
            raise ValueError("the reply of identity must not fit a number: it is what sorts out late replies")


class RegistersProfile(BaseProfile, frozen=True, kw_only=True, tag="modbus-trace"):
    """A DTS with a trace, or its zones, in consecutive registers."""

    role: Literal["dts"] = "dts"
    fence: Fence
    temperature: Register  # of the first sample
    counter: Register | None = None  # changes with each trace
    samples: Annotated[int, Meta(ge=0, le=65536)] = 0
    start_m: float = 0.0
    step_m: Annotated[float, Meta(gt=0)] = 1.0
    zones_m: tuple[float, ...] = ()  # the middle of each zone, in place of the three above

    def __post_init__(self) -> None:
        self._require("DTS", "unit")
        if bool(self.samples) == bool(self.zones_m) or len(self.distances) < 2:
            raise ValueError("give either samples or zones_m, two or more")
        if self.temperature.address + len(self.distances) * self.temperature.count > 65536:
            raise ValueError("the samples run past the last register")
        if self.fence.count in {
            1,
            self.counter.count if self.counter else 1,
            *(count for _, count in self.blocks),
        }:
            raise ValueError("fence.count must differ from the length of every other read")

    @property
    def distances(self) -> list[float]:
        return list(self.zones_m) or [self.start_m + index * self.step_m for index in range(self.samples)]

    @property
    def blocks(self) -> list[tuple[int, int]]:
        """Offset and count of each read."""
        total = len(self.distances) * self.temperature.count
        return [(offset, min(120, total - offset)) for offset in range(0, total, 120)]


class LinesProfile(BaseProfile, frozen=True, kw_only=True, tag="lines"):
    role: Literal["dts"] = "dts"
    even: bool = True  # the samples are evenly spaced, so that a gap means lost lines

    def __post_init__(self) -> None:
        self._require("DTS", "unit")


class FolderProfile(BaseProfile, frozen=True, kw_only=True, tag="folder"):
    role: Literal["dts"] = "dts"


class FispecProfile(BaseProfile, frozen=True, kw_only=True, tag="fispec"):
    role: Literal["interrogator"] = "interrogator"
    integration_us: Annotated[int, Meta(ge=1, le=1_000_000)] = 50_000
    least_amplitude: float = 0.0  # a peak no higher than this counts as missing


class HyperionProfile(BaseProfile, frozen=True, kw_only=True, tag="hyperion"):
    role: Literal["interrogator"] = "interrogator"


class Sm125Profile(BaseProfile, frozen=True, kw_only=True, tag="sm125"):
    role: Literal["interrogator"] = "interrogator"


class OptrisProfile(BaseProfile, frozen=True, kw_only=True, tag="optris"):
    role: Literal["pyrometer"] = "pyrometer"


Profile = (
    ModbusProfile
    | TextProfile
    | RegistersProfile
    | LinesProfile
    | FolderProfile
    | FispecProfile
    | HyperionProfile
    | Sm125Profile
    | OptrisProfile
)


def shipped() -> list[str]:
    files = resources.files("assets").joinpath("profiles").iterdir()
    return sorted(file.name.removesuffix(".toml") for file in files if file.name.endswith(".toml"))


def read_definition(name: str) -> dict[str, Any]:
    """A shipped profile by its name, or the user's own by the path of its file."""
    if name in shipped():
        with resources.as_file(resources.files("assets").joinpath("profiles", f"{name}.toml")) as path:
            return toml.read(path)
    if name.endswith(".toml"):
        return toml.read(Path(name))
    raise FileError(f"there is no profile “{name}”; there are {', '.join(shipped())}, or give a .toml file")


def parse(definition: dict[str, Any], name: str) -> Profile:
    profile: Profile = toml.convert(definition, Profile, name)  # type: ignore[arg-type]
    return profile
