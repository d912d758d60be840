"""A thermometer's own characteristic, fitted to its calibration points by least squares.

Each equation is linear in its parameters. So an error at one point moves the curve in proportion, and the points'
uncertainties can be propagated to any temperature between them.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from procedures.metrology import _thermistor
from procedures.metrology.budget import Budget, Line
from procedures.metrology.its90 import KELVIN
from procedures.metrology.numerics import invert, polynomial
from procedures.metrology.sensors import CallendarVanDusen, Thermocouple
from procedures.text import Text, Words

# C is fitted only with a point this cold. Nearer to 0 °C its term is lost in the noise, and it keeps IEC 60751's value.
COLD = -20.0
SCATTER = Text("scatter about the curve", "拟合残差")
_STANDARD_C = CallendarVanDusen(r0=100).c


@dataclass(frozen=True)
class Coefficient:
    name: str
    value: float
    unit: str
    # Sensitivities: its change when the thermometer reads 1 °C high at each point. Empty if it was not fitted.
    gains: Sequence[float] = ()


class Curve(ABC):
    """A fitted curve. It needs at least as many points, at different temperatures, as it has parameters."""

    def __init__(self, points: Sequence[tuple[float, float]]) -> None:
        """Each point is a temperature and the signal there."""
        self.points = points
        self.span = min(t for t, _ in points), max(t for t, _ in points)
        weights = np.array([self._weight(t) for t, _ in points])
        design = np.array([self._columns(t, signal) for t, signal in points]) * weights[:, None]
        # Normalise the columns, which differ by many powers of ten.
        sizes = np.linalg.norm(design, axis=0)
        solve = np.linalg.pinv(design / sizes) / sizes[:, None] * weights
        self._parameters: list[float] = (solve @ [self._observed(*point) for point in points]).tolist()
        self._gains = solve * [self._per_degree(t) for t, _ in points]
        self.dof = len(points) - len(self._parameters)

    @abstractmethod
    def _columns(self, celsius: float, signal: float) -> list[float]: ...

    @abstractmethod
    def _observed(self, celsius: float, signal: float) -> float:
        """The quantity that is fitted: the sum of the columns times the parameters."""

    def _weight(self, celsius: float) -> float:
        return 1.0

    def _per_degree(self, celsius: float) -> float:
        """The change in `_observed` when the thermometer reads 1 °C high."""
        return self.slope(celsius)

    @abstractmethod
    def signal(self, celsius: float) -> float: ...

    @property
    @abstractmethod
    def coefficients(self) -> list[Coefficient]: ...

    def slope(self, celsius: float) -> float:
        return (self.signal(celsius + 0.01) - self.signal(celsius - 0.01)) / 0.02

    def temperature(self, signal: float) -> float:
        return invert(self.signal, signal, self.span[0] - 50, self.span[1] + 50)

    @property
    def residuals(self) -> list[float]:
        """For each point: the curve's temperature at its signal, minus its measured temperature, °C."""
        return [self.temperature(signal) - celsius for celsius, signal in self.points]

    def gains(self, celsius: float) -> list[float]:
        """The curve's sensitivity at this temperature to an error at each point, °C/°C."""
        moved = np.array(self._columns(celsius, self.signal(celsius))) @ self._gains
        return list(map(float, moved / self._per_degree(celsius)))


class PlatinumCurve(Curve):
    """Callendar-Van Dusen, in Ω. The parameters are R0, R0·A, R0·B and R0·C."""

    def __init__(self, points: Sequence[tuple[float, float]]) -> None:
        # The bath may be a little warm at a point of −20 °C.
        self.fits_c = len(points) > 3 and min(t for t, _ in points) < COLD + 1
        super().__init__(points)

    def _columns(self, celsius: float, signal: float = 0.0) -> list[float]:
        cold = (celsius - 100) * celsius**3 if celsius < 0 else 0.0
        if self.fits_c:
            return [1.0, celsius, celsius**2, cold]
        return [1 + _STANDARD_C * cold, celsius, celsius**2]

    def _observed(self, celsius: float, signal: float) -> float:
        return signal

    def signal(self, celsius: float) -> float:
        return sum(p * column for p, column in zip(self._parameters, self._columns(celsius), strict=True))

    @property
    def coefficients(self) -> list[Coefficient]:
        r0 = self._parameters[0]
        found = [Coefficient("R0", r0, "Ω", self._gains[0].tolist())]
        names = (("A", "/°C"), ("B", "/°C²"), ("C", "/°C⁴"))
        for (name, unit), product, gains in zip(names, self._parameters[1:], self._gains[1:], strict=False):
            found.append(
                Coefficient(name, product / r0, unit, ((gains - product / r0 * self._gains[0]) / r0).tolist())
            )
        held = not self.fits_c and self.span[0] < -1
        return found + [Coefficient("C", _STANDARD_C, "/°C⁴")] * held


class ThermistorCurve(Curve):
    """Steinhart-Hart: 1/T = a + b·ln R + c·ln³R, in K and Ω."""

    def _columns(self, celsius: float, signal: float) -> list[float]:
        return [1.0, math.log(signal), math.log(signal) ** 3]

    def _observed(self, celsius: float, signal: float) -> float:
        return 1 / (celsius + KELVIN)

    def _weight(self, celsius: float) -> float:
        """Weights by T², so that the fit minimises residuals in temperature and not in 1/T."""
        return (celsius + KELVIN) ** 2

    def _per_degree(self, celsius: float) -> float:
        return 1 / self._weight(celsius)

    def _inverse_kelvin(self, logarithm: float) -> float:
        return _thermistor.Equation(*self._parameters).inverse_kelvin(logarithm)

    def signal(self, celsius: float) -> float:
        logarithms = [math.log(signal) for _, signal in self.points]
        wanted = 1 / (celsius + KELVIN)
        return math.exp(invert(self._inverse_kelvin, wanted, min(logarithms) - 1, max(logarithms) + 1))

    def temperature(self, signal: float) -> float:
        return 1 / self._inverse_kelvin(math.log(signal)) - KELVIN

    @property
    def coefficients(self) -> list[Coefficient]:
        return [
            Coefficient(name, value, "/K", gains.tolist())
            for name, value, gains in zip("abc", self._parameters, self._gains, strict=True)
        ]


class ThermocoupleCurve(Curve):
    """The type's reference function, in mV, and a polynomial for the deviation from it, in µV."""

    def __init__(self, points: Sequence[tuple[float, float]], couple: Thermocouple, degree: int) -> None:
        self.degree, self._nominal = degree, couple.nominal
        super().__init__(points)

    def _columns(self, celsius: float, signal: float) -> list[float]:
        return [celsius**power for power in range(self.degree + 1)]

    def _observed(self, celsius: float, signal: float) -> float:
        return 1000 * (signal - self._nominal(celsius))

    def _per_degree(self, celsius: float) -> float:
        return 1000 * self.slope(celsius)

    def signal(self, celsius: float) -> float:
        return self._nominal(celsius) + polynomial(self._parameters, celsius) / 1000

    @property
    def coefficients(self) -> list[Coefficient]:
        units = ("µV", "µV/°C", "µV/°C²", "µV/°C³", "µV/°C⁴")
        return [
            Coefficient(f"d{power}", value, units[power], self._gains[power].tolist())
            for power, value in enumerate(self._parameters)
        ]


def _carried(gains: Sequence[float], budgets: Sequence[Budget]) -> list[Line]:
    """Propagates the points' budget lines through the sensitivities `gains`.

    A line, such as the standard's error, may be fully correlated between the points or independent. Which is unknown,
    so the larger result is used.
    """
    effects: dict[Words, list[tuple[float, float]]] = {}
    for gain, budget in zip(gains, budgets, strict=True):
        for line in budget.line:
            effects.setdefault(line.name, []).append((gain * line.contribution, line.degrees_of_freedom))
    lines = []
    for name, parts in effects.items():
        sizes, dof = [size for size, _ in parts], min(dof for _, dof in parts)
        size = max(abs(sum(sizes)), math.hypot(*sizes))
        lines.append(Line(name=name, u=size, dof=None if math.isinf(dof) else dof))
    return lines


def _scatter(curve: Curve, gain: float = 1.0) -> list[Line]:
    if not curve.dof:
        return []
    return [Line(name=SCATTER, u=gain * math.hypot(*curve.residuals) / math.sqrt(curve.dof), dof=curve.dof)]


def curve_budget(curve: Curve, budgets: Sequence[Budget], celsius: float) -> Budget:
    """The budget of a temperature that is read through the curve. `budgets` are the points', in °C.

    The residual scatter is not reduced by averaging: it may come from an equation that does not suit the thermometer.
    """
    lines = _carried(curve.gains(celsius), budgets) + _scatter(curve)
    return Budget(line=tuple(lines), probability=budgets[0].probability)


def coefficient_budget(curve: Curve, budgets: Sequence[Budget], coefficient: Coefficient) -> Budget:
    lines = _carried(coefficient.gains, budgets) + _scatter(curve, math.hypot(*coefficient.gains))
    return Budget(line=tuple(lines), unit=coefficient.unit, probability=budgets[0].probability)
