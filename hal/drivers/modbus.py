"""Instruments that a Modbus profile describes."""

import math
import struct

from hal.drivers.profile import ModbusProfile, Register, RegistersProfile
from hal.drivers.scale import Scale
from hal.errors import BadReplyError, InstrumentError, OverloadError
from hal.links.aibus import AibusDevice
from hal.links.link import Link
from hal.links.modbus import ModbusDevice, RefusedError
from hal.roles import HeatSource, Hygrometer, Pyrometer, Thermometer, from_celsius

FORMATS = {"int16": "h", "uint16": "H", "int32": "i", "float": "f"}


def unpack(register: Register, words: list[int]) -> list[float]:
    """The raw values that these registers hold."""
    if register.count == 2 and register.low_word_first:
        words = [word for pair in zip(words[1::2], words[::2], strict=True) for word in pair]
    layout = f">{len(words) // register.count}{FORMATS[register.type]}"
    values = struct.unpack(layout, struct.pack(f">{len(words)}H", *words))
    # Seven digits are all that a single-precision number has.
    return [float(f"{value:.7g}") if register.type == "float" else value for value in values]


def device_for(profile: ModbusProfile | RegistersProfile, link: Link) -> ModbusDevice | AibusDevice:
    fence, line = profile.fence, profile.line
    address = 1 if line.address is None else line.address
    if isinstance(profile, ModbusProfile) and profile.protocol == "aibus":
        return AibusDevice(link, address, line.timeout_s)
    return ModbusDevice(link, address, line.timeout_s, (fence.function, fence.address, fence.count))


class ModbusThermometer(Thermometer):
    def __init__(self, profile: ModbusProfile, link: Link) -> None:
        self._profile = profile
        self._port = link.port
        self._device = device_for(profile, link)
        self.checksummed = self._device.checksummed
        self._scales = Scale(profile, link.port)
        self._absent: set[int] = set()

    def identify(self) -> str:
        model = self._code(self._profile.model)
        if model is None or not self._profile.model:
            self._device.read(
                self._profile.temperature.address,
                self._profile.temperature.count,
                self._profile.temperature.function,
            )
            return self._profile.title
        return self._profile.model.codes.get(str(model), f"model {model}")

    def temperature(self) -> float:
        celsius, status = self._celsius(self._profile.temperature), self._profile.status
        bits = self._code(status)
        if status and bits:
            for mask, fault in status.codes.items():
                if bits & int(mask):
                    raise OverloadError(f"{self._port}: the instrument reports {fault}")
        return celsius

    def _raw(self, register: Register) -> float:
        raw = unpack(register, self._device.read(register.address, register.count, register.function))[0]
        if raw in register.no_data or not math.isfinite(raw) or abs(raw) > 1e30:
            raise OverloadError(
                f"{self._port}: register {register.address} holds no value (it reads {raw:g})"
            )
        return raw

    def _code(self, register: Register | None) -> int | None:
        if register is None or register.address in self._absent:
            return None
        try:
            return int(self._raw(register))
        except RefusedError as error:
            if not (register.optional and error.no_such_register):
                raise
            self._absent.add(register.address)
            return None

    def _value(self, register: Register, decimals: int = 0) -> float:
        return float((self._raw(register) + register.offset) / (register.divisor * 10**decimals))

    def _decimals(self) -> int:
        """Read with every value: they can be changed at the panel, and a default would be a wrong number."""
        code = self._code(self._profile.decimals) or 0
        # From 128 up, values have one decimal more than the display shows.
        decimals = code - 127 if code >= 128 else code
        if not 0 <= decimals <= 4:
            raise BadReplyError(f"{self._port}: the decimals register reads {code}")
        return decimals

    def _scale(self) -> str:
        return self._scales.checked(self._shown_scale(), self._shown_scale)

    def _shown_scale(self) -> str:
        register = self._profile.display_unit
        code = self._code(register)
        if register is None or code is None:
            return self._scales.stated()
        if str(code) not in register.codes:
            raise BadReplyError(f"{self._port}: the display unit {code} is no temperature")
        return register.codes[str(code)]

    def _celsius(self, register: Register) -> float:
        return self._scales.celsius(self._value(register, self._decimals()), self._scale())


class ModbusSource(ModbusThermometer, HeatSource):
    def setpoint(self) -> float:
        assert self._profile.setpoint
        return self._celsius(self._profile.setpoint)

    def write_setpoint(self, celsius: float) -> None:
        register = self._profile.setpoint
        assert register
        raw = (
            from_celsius(celsius, self._scale()) * register.divisor * 10 ** self._decimals() - register.offset
        )
        try:
            data = struct.pack(f">{FORMATS[register.type]}", raw if register.type == "float" else round(raw))
        except struct.error:
            raise InstrumentError(
                f"{self._port}: {celsius:g} °C does not fit the set point's register"
            ) from None
        words = list(struct.unpack(f">{register.count}H", data))[:: -1 if register.low_word_first else 1]
        # Set points live in memory that wears out.
        if self._device.read(register.address, register.count, register.function) != words:
            self._device.write(register.address, words)

    def output(self) -> bool | None:
        switch = self._profile.output
        return None if switch is None else self._device.read(switch.address, 1)[0] != switch.off

    def write_output(self, on: bool) -> None:
        switch, programme = self._profile.output, self._profile.programme
        programmable = on and programme and self._code(self._profile.model) in programme.models
        if programme and programmable and self._device.read(programme.address, 1)[0]:
            raise InstrumentError(f"{self._port}: a stored programme would override the set point; clear it")
        if switch and self._device.read(switch.address, 1) != (wanted := [switch.on if on else switch.off]):
            self._device.write(switch.address, wanted)


class ModbusPyrometer(ModbusThermometer, Pyrometer):
    def emissivity(self) -> float:
        assert self._profile.emissivity
        return self._value(self._profile.emissivity)


class ModbusHygrometer(ModbusThermometer, Hygrometer):
    def humidity(self) -> float:
        assert self._profile.humidity
        humidity = self._value(self._profile.humidity)
        if not 0 <= humidity <= 100:
            raise OverloadError(f"{self._port}: {humidity:g} % is no relative humidity")
        return humidity


ROLES = {"heat-source": ModbusSource, "pyrometer": ModbusPyrometer, "ambient": ModbusHygrometer}
