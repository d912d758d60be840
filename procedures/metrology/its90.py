"""The ITS-90 reference function for platinum resistance thermometers."""

import math

from procedures.metrology.numerics import polynomial

KELVIN = 273.15
# dW/dt at the triple point of water
_W_PER_KELVIN = 0.0039885

# Defining fixed points, °C
ARGON = -189.3442
MERCURY = -38.8344
WATER = 0.01
GALLIUM = 29.7646
INDIUM = 156.5985
TIN = 231.928
ZINC = 419.527
ALUMINIUM = 660.323
SILVER = 961.78

_A = (
    -2.13534729,
    3.18324720,
    -1.80143597,
    0.71727204,
    0.50344027,
    -0.61899395,
    -0.05332322,
    0.28021362,
    0.10715224,
    -0.29302865,
    0.04459872,
    0.11868632,
    -0.05248134,
)
_C = (
    2.78157254,
    1.64650916,
    -0.13714390,
    -0.00649767,
    -0.00234444,
    0.00511868,
    0.00187982,
    -0.00204472,
    -0.00046122,
    0.00045724,
)


def reference_ratio(celsius: float) -> float:
    """Wr at a temperature."""
    kelvin = celsius + KELVIN
    if celsius < WATER:
        return math.exp(polynomial(_A, (math.log(kelvin / 273.16) + 1.5) / 1.5))
    return polynomial(_C, (kelvin - 754.15) / 481)
