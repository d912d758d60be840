"""The Steinhart-Hart equation of a thermistor: 1/T = a + b·ln R + c·ln³R, with T in K and R in Ω."""

import math
from typing import NamedTuple

from procedures.metrology.its90 import KELVIN
from procedures.metrology.numerics import invert
from procedures.text import Text

# The range of ln R in which the equation is solved
_LEAST_LOG, _MOST_LOG = -10, 20
IMPLAUSIBLE = Text("a, b and c are not a thermistor's: check them", "a、b、c 不是热敏电阻的系数，请核对")


class Equation(NamedTuple):
    a: float
    b: float
    c: float

    @property
    def is_monotonic(self) -> bool:
        return self.b + 3 * self.c * _MOST_LOG**2 > 0

    def inverse_kelvin(self, log_ohms: float) -> float:
        return self.a + self.b * log_ohms + self.c * log_ohms**3

    def ohms(self, celsius: float) -> float:
        return math.exp(invert(self.inverse_kelvin, 1 / max(celsius + KELVIN, 1), _LEAST_LOG, _MOST_LOG))
