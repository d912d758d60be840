"""The network and the clock."""

import datetime
from functools import partial
from typing import Any

from app.appliance import clock, network
from app.ui.models.words import _, explain
from app.ui.page import Page
from app.ui.pages.dialogs import Choice, Menu, foot
from app.ui.pages.editors import DatePage
from app.ui.pages.keyboard import TextPage
from app.ui.pages.keypad import as_administrator
from app.ui.widgets import Block, Button, Item, Paged, column


class Asked(Page):
    """A page of what the system says. Where it cannot be asked, as on a desktop, the page says why."""

    found: Any = None
    problem = ""

    def fetch(self) -> Any:
        raise NotImplementedError

    def enter(self) -> None:
        self.screen.work(
            self.fetch,
            lambda found: self.change(found=found, problem=""),
            failed=lambda error: self.change(problem=explain(error)),
        )

    def apply(self, change: Any, *arguments: Any) -> None:
        self.screen.work(partial(change, *arguments), lambda _done: self.enter(), _("One moment…"))

    def listed(self, items: list[Item]) -> Block:
        return Paged(items, self.place, self.problem or _("One moment…"), 52)


class NetworkPage(Asked):
    def title(self) -> str:
        return _("Network")

    def fetch(self) -> Any:
        links = network.links()
        return links, network.scan() if any(link.kind == "wifi" for link in links) else []

    def build(self) -> Block:
        links, near = self.found or ([], [])
        items = [
            Item(
                f"Wi-Fi  {link.name}" if link.kind == "wifi" else _("Ethernet"),
                partial(self._ethernet, link.device) if link.kind == "ethernet" else None,
                f"{link.device}  {link.address}",
                _("connected") if link.connected else _("not connected"),
                "good" if link.connected else "open",
            )
            for link in links
        ]
        items += [
            Item(
                wifi.ssid,
                partial(self._wifi, wifi),
                value=(_("connected") + "  ") * wifi.active + f"{wifi.signal} %",
                icon="key" if wifi.secured else "network",
            )
            for wifi in near
        ]
        hidden = TextPage(self.screen, _("The network's name"), "", self._ask_password, chinese=False)
        return column(
            self.listed(items),
            foot(
                Button(_("Another network"), partial(self.screen.show, hidden), "key", "add"),
                Button(_("Look again"), self.enter, "key", "again"),
            ),
        )

    def _wifi(self, wifi: Any) -> None:
        if wifi.active:
            self.screen.show(
                Choice(
                    self.screen,
                    wifi.ssid,
                    [(True, _("Forget this network"))],
                    lambda _yes: self.apply(network.forget, wifi.ssid),
                )
            )
        elif wifi.secured:
            self._ask_password(wifi.ssid)
        else:
            self.apply(network.join, wifi.ssid, "")

    def _ask_password(self, ssid: str) -> None:
        self.screen.show(
            TextPage(
                self.screen,
                _("Password") + f": {ssid}",
                "",
                partial(self.apply, network.join, ssid),
                secret=True,
            )
        )

    def _ethernet(self, device: str) -> None:
        titles = (_("Address, as 10.0.0.2/24"), _("Gateway, if there is one"), _("DNS, if there is one"))

        def ask(*given: str) -> None:
            if len(given) == len(titles):
                self.apply(network.set_ethernet, device, *given)
            else:
                self.screen.show(
                    TextPage(self.screen, titles[len(given)], "", partial(ask, *given), chinese=False)
                )

        options = [(False, _("Automatic (DHCP)")), (True, _("A fixed address"))]
        self.screen.show(
            Choice(
                self.screen,
                _("Ethernet"),
                options,
                lambda fixed: ask() if fixed else self.apply(network.set_ethernet, device, None),
            )
        )


class ClockPage(Asked):
    def title(self) -> str:
        return _("Clock")

    def fetch(self) -> Any:
        return clock.zone(), clock.source(self.screen.data)

    def build(self) -> Block:
        if not self.found:
            return self.listed([])
        screen, (zone, source) = self.screen, self.found
        sources = {
            "network": _("a network"),
            "battery": _("the battery clock"),
            "operator": _("the operator"),
            "unknown": _("unknown: check it"),
        }
        setting = DatePage(
            screen, _("Date and time"), None, partial(self._guarded, clock.set_time, screen.data), timed=True
        )
        return self.listed(
            [
                Item(
                    _("Date and time"),
                    partial(screen.show, setting),
                    value=f"{datetime.datetime.now():%Y-%m-%d %H:%M}",
                    icon="clock",
                ),
                Item(
                    _("Time zone"),
                    partial(screen.work, clock.zones, self._choose_zone),
                    value=zone,
                    icon="language",
                ),
                Item(
                    _("The time comes from"),
                    value=sources[source],
                    icon="warn" if source == "unknown" else "good",
                    tone="warn" if source == "unknown" else "good",
                ),
            ]
        )

    def _guarded(self, change: Any, *arguments: Any) -> None:
        as_administrator(self.screen, lambda _by: self.apply(change, *arguments))

    def _choose_zone(self, zones: list[str]) -> None:
        def pick(zone: str) -> None:
            self.screen.back(to=self)
            self._guarded(clock.set_zone, zone)

        def region(name: str) -> None:
            self.screen.show(
                Choice(
                    self.screen,
                    name,
                    [(zone, zone) for zone in zones if zone.partition("/")[0] == name],
                    pick,
                )
            )

        items = [Item(_("China Standard Time"), partial(pick, "Asia/Shanghai"), value="Asia/Shanghai")]
        items += [
            Item(name, partial(region, name)) for name in sorted({zone.partition("/")[0] for zone in zones})
        ]
        self.screen.show(Menu(self.screen, _("Time zone"), items))
