"""Profiles: an instrument's protocol as a TOML file."""

import re
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct, to_builtins

from hal.drivers import _definitions
from hal.files import toml
from hal.links.ports import Line

Scale = Literal["°C", "°F", "K"]
Address = Annotated[int, Meta(ge=0, le=65535)]
Command = Annotated[str, Meta(pattern=r"^[ -~]+\Z")]

_MACROS = {
    "{number}": r"(?P<number>[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)",
    "{hex}": r"(?P<number>[0-9A-F]{4})",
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
    optional: bool = False  # some models lack it: they refuse it, or it reads as no_data
    by_model: dict[str, Address] = {}  # its address on the models that keep it elsewhere

    @property
    def count(self) -> int:
        return 1 if self.type.endswith("16") else 2


class Switch(Strict, frozen=True, kw_only=True):
    address: Address
    on: Address
    off: Address
    state: Register | None = None  # where it is read, if not where it is written
    off_bits: Address = 0  # those of `state` that are set when it is off
    models: tuple[int, ...] = ()  # that may be switched on; by default, all that `model` names

    def __post_init__(self) -> None:
        if bool(self.state) != bool(self.off_bits):
            raise ValueError("state and off_bits go together")


class _Write(Strict, frozen=True, kw_only=True):
    address: Address
    value: Address


class Programme(Strict, frozen=True, kw_only=True):
    """On these models, a register that is not zero while a stored programme would override the set point."""

    address: Address
    models: tuple[int, ...]


class Fence(Strict, frozen=True, kw_only=True):
    """A read that resynchronises after a time-out. Its reply has a unique length, and all before it is discarded."""

    address: Address
    count: Annotated[int, Meta(ge=1, le=125)]
    function: Literal[3, 4] = 3


class ModbusProfile(BaseProfile, frozen=True, kw_only=True, tag="modbus"):
    role: Literal["heat-source", "pyrometer", "ambient"]
    protocol: Literal["modbus", "aibus", "yudian"] = "modbus"
    fence: Fence
    temperature: Register
    setpoint: Register | None = None
    setpoint_in_force: Register | None = None
    overrides: tuple[Register, ...] = ()  # codes: the bits with which the heating ignores the set point
    unlock: tuple[_Write, ...] = ()  # written before every other write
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
        registers += [*self.overrides, *([self.output.state] if self.output and self.output.state else [])]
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
    optional: bool = False  # some models ignore it
    mask: Annotated[int, Meta(ge=1)] | None = None  # the bits of its number that count
    hex_from: Annotated[int, Meta(ge=-65535, le=0)] = -32768  # the lowest value that {hex} stands for
    silence: str = ""  # what to tell the user if no reply comes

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


class _Range(Strict, frozen=True, kw_only=True):
    range: Annotated[float, Meta(gt=0)]
    current_ma: Annotated[float, Meta(gt=0)] | None = None
    configure: tuple[Command, ...] = ()  # after the function's own


class Function(Strict, frozen=True, kw_only=True):
    """How a meter measures in one unit."""

    configure: tuple[Command, ...] = ()
    read: Query
    per_wire_unit: Annotated[float, Meta(gt=0)] = 1.0  # 1000 if the meter sends V for a value in mV
    default_range: Annotated[float, Meta(gt=0)] | None = None
    ranges: tuple[_Range, ...] = ()
    current_ma: Annotated[float, Meta(gt=0)] | None = None  # where it is the same on every range
    configure_else: tuple[Command, ...] = ()  # for a meter that refuses `configure`
    keep: tuple[Command, ...] = ()  # settings that `configure` resets; they are read first and restored
    fresh: Query | None = None  # its number is not zero once there is a new sample
    check: Query | None = None  # a reading counts only if this then gets a fitting reply

    def range_for(self, full_scale: float | None) -> _Range | None:
        """The smallest listed range that covers `full_scale`."""
        holding = [one for one in self.ranges if one.range >= (full_scale or self.default_range or 0)]
        return min(holding, key=lambda one: one.range, default=None)


class TextProfile(BaseProfile, frozen=True, kw_only=True, tag="text"):
    role: Literal["heat-source", "meter", "pyrometer"]
    terminator: Literal["\r", "\n", "\r\n"] = "\r\n"
    unasked: bool = False  # it may send lines without being asked
    identity: Query
    open: tuple[Command, ...] = ()
    open_serial: tuple[Command, ...] = ()
    close_serial: tuple[Command, ...] = ()
    close: tuple[Command, ...] = ()
    setup: tuple[Command, ...] = ()  # sent once it is identified; errors are ignored
    # Overrides of these keys, each for the models that its `recognise` matches
    variants: tuple[dict[str, Any], ...] = ()
    acknowledge: str = ""  # a regular expression for the reply to an accepted write
    write_pause_s: Annotated[float, Meta(ge=0, le=5)] = 0.0
    errors: Query | None = None  # its number is zero when there is none
    display_unit: Query | None = None
    temperature: Query | None = None
    setpoint: Query | None = None
    write_setpoint: Command | None = None
    writes_celsius: bool = False  # whatever unit the panel shows
    output: Query | None = None
    output_on: Command | None = None
    output_off: Command | None = None
    output_off_reads: int = 0
    setpoint_in_force: Query | None = None
    overrides: tuple[
        Query, ...
    ] = ()  # a reply other than zero is an override; `codes` names it, by number or "*"
    emissivity: Query | None = None
    select: tuple[Command, ...] = ()  # a scanner channel
    select_last: bool = False  # select after configuring, as the function decides which relays close
    settle_s: Annotated[float, Meta(ge=0, le=10)] = 0.0  # after a change of channel
    scan_list: Query | None = None  # the channels whose values one reply lists, in its order
    default_channel: int = 1  # where a job names none
    check_from_channel: int = 0  # lower channels always exist, and need no check
    initiate: Command | None = None  # measures and stores, on a meter whose `read` stores nothing
    fetch: Command | None = None  # sends the last reading again
    channels: dict[str, Annotated[str, Meta(pattern=r"^[\w-]+\Z")]] = {}
    recognise: str = ""  # a regular expression; discovery matches it against the identity
    functions: dict[Literal["Ω", "mV", "mA", "°C"], Function] = {}

    def __post_init__(self) -> None:
        needs = {
            "heat-source": ("temperature", "setpoint", "write_setpoint"),
            "meter": ("functions",),
            "pyrometer": ("temperature", "emissivity"),
        }
        self._require(self.role, *needs[self.role])
        _ = Query(send="?", reply=self.recognise), Query(send="?", reply=self.acknowledge)
        if self.write_setpoint and not re.search(r"{(value|hex)}", self.write_setpoint):
            raise ValueError("write_setpoint needs {value}")
        if (self.output, self.output_on, self.output_off).count(None) in (1, 2):
            raise ValueError("output, output_on and output_off go together")
        numeric = [self.errors, self.temperature, self.setpoint, self.output, self.emissivity]
        numeric += [self.setpoint_in_force, *self.overrides]
        for query in [*numeric, *(q for one in self.functions.values() for q in (one.read, one.fresh))]:
            if query and "number" not in query.pattern.groupindex:
                raise ValueError(f"the reply to {query.send} needs {{number}}")
        if self.display_unit and "unit" not in self.display_unit.pattern.groupindex:
            raise ValueError("the reply of display_unit needs {unit}")
        if any(self.identity.pattern.fullmatch(number) for number in ("1", "23.45", "+1.0E+02")):
            raise ValueError("the reply of identity must not fit a number: it is what sorts out late replies")
        if not all(isinstance(one.get("recognise"), str) and one["recognise"] for one in self.variants):
            raise ValueError("a variant needs recognise")

    def _variant_for(self, identity: str) -> "TextProfile":
        """This profile as it applies to the model that gave this identity."""
        fitting = (one for one in self.variants if re.search(one["recognise"], identity, re.IGNORECASE))
        return self._with(variant, self.title) if (variant := next(fitting, None)) else self

    def _with(self, variant: dict[str, Any], name: str) -> "TextProfile":
        # Ignore `line`: the port is already open when the model becomes known.
        changes = {key: value for key, value in variant.items() if key != "line"} | {"variants": ()}
        return toml.convert(_definitions.merged(to_builtins(self), changes), TextProfile, name)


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


class _ArcadiaProfile(BaseProfile, frozen=True, kw_only=True, tag="arcadia"):
    role: Literal["interrogator"] = "interrogator"


class OptrisProfile(BaseProfile, frozen=True, kw_only=True, tag="optris"):
    role: Literal["pyrometer"] = "pyrometer"


class _HartProfile(BaseProfile, frozen=True, kw_only=True, tag="hart"):
    role: Literal["transmitter"] = "transmitter"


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
    | _ArcadiaProfile
    | _HartProfile
)


def shipped() -> list[str]:
    return _definitions.shipped()


def read_definition(name: str) -> dict[str, Any]:
    """A shipped profile by its name, or the user's own by the path of its file. It needs no other file."""
    return _definitions.read(name)


def parse(definition: dict[str, Any], name: str) -> Profile:
    profile: Profile = toml.convert(definition, Profile, name)  # type: ignore[arg-type]
    if isinstance(profile, TextProfile):
        for variant in profile.variants:
            profile._with(variant, name)
    return profile
