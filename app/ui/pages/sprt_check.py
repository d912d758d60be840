"""Before an SPRT's coefficients are saved, a point from its certificate must agree with them."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from app.ui.models.words import _
from app.ui.pages.dialogs import Choice, Notice, Option
from app.ui.pages.keypad import NumberPage
from procedures import sensor_check
from procedures.errors import InputError
from procedures.metrology.sensors import Sprt

if TYPE_CHECKING:
    from app.ui.screen import Screen


def check_sprt(
    screen: "Screen",
    sensor: Sprt,
    passed: Callable[[], object],
    sides: list[tuple[float, float]] | None = None,
) -> None:
    side, *rest = sides or sensor_check.sides(sensor)

    def judge(celsius: float, as_ratio: bool, stated: float) -> None:
        try:
            found = sensor_check.check(sensor, side, celsius, stated, as_ratio)
        except InputError as error:
            return screen.complain(error)
        if not found.passed:
            said = _(
                "The coefficients miss this point by {miss:.4g} mK, so nothing was saved. Check each digit, sign and exponent against the certificate."
            )
            return screen.show(Notice(screen, said.format(miss=1000 * found.miss), "bad"))
        check_sprt(screen, sensor, passed, rest) if rest else passed()
        return None

    def ask(celsius: float, as_ratio: bool) -> None:
        title = f"W({celsius:.10g} °C)" if as_ratio else f"R({celsius:.10g} °C) / Ω"
        screen.show(
            NumberPage(
                screen,
                title,
                None,
                lambda value: judge(celsius, as_ratio, value or 0.0),
                note=_("As the certificate gives it"),
            )
        )

    def how(celsius: float | None) -> None:
        screen.show(
            Choice(
                screen,
                _("What does the certificate give?"),
                [(True, _("The ratio W")), (False, _("The resistance, in Ω"))],
                partial(ask, celsius or 0.0),
            )
        )

    points: list[Option] = [
        (celsius, f"{name}    {celsius:.10g} °C")
        for name, celsius in sensor_check.FIXED_POINTS
        if side[0] - 0.001 <= celsius <= side[1] + 0.001
    ]
    other = partial(screen.show, NumberPage(screen, f"{side[0]:g} ~ {side[1]:g} °C", None, how))
    screen.show(
        Choice(
            screen,
            _("Check against its certificate"),
            points[::-1],
            how,
            other=(_("Another temperature"), other),
        )
    )
