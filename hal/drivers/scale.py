"""The temperature scale of an instrument that cannot be asked for it."""

from hal.drivers.profile import BaseProfile
from hal.errors import InstrumentError


class UnknownScaleError(InstrumentError):
    pass


def stated_scale(profile: BaseProfile, port: str) -> str:
    if profile.unit is None:
        raise UnknownScaleError(
            f'{port}: the instrument does not say whether it shows °C, °F or K; state it, as unit = "°C"'
        )
    return profile.unit
