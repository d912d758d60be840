"""The sync target, and updates."""

from functools import partial
from typing import Any

from app.exchange import rclone
from app.registry.kinds import Person
from app.system.worker import apart
from app.ui.models import appliance, overview
from app.ui.models.words import _, explain, language, say
from app.ui.pages.dialogs import Choice, Menu, Notice, Question, foot
from app.ui.pages.keyboard import TextPage
from app.ui.pages.keypad import as_administrator
from app.ui.pages.system import Asked
from app.ui.widgets import Block, Button, Item, column
from procedures.text import Text

_SCHEMES = (("s3://", "S3"), ("https://", "WebDAV"), ("sftp://", "SFTP"), ("smb://", "SMB"))
_ADDRESSING = {
    "": Text("Automatic", "自动"),
    "host": Text("In the host name: bucket.host", "虚拟主机方式：存储桶.域名"),
    "path": Text("In the path: host/bucket", "路径方式：域名/存储桶"),
}


class SyncPage(Asked):
    def title(self) -> str:
        return _("Sync")

    def fetch(self) -> Any:
        self.screen.sync = overview.sync_state(self.screen.data)
        return self.screen.sync

    def build(self) -> Block:
        screen, state = self.screen, self.found or overview.SyncState()
        items = [Item(_("Server"), self._choose, value=state.url or _("off"), icon="sync")]
        if self.problem:
            items.append(Item(self.problem, icon="warn", tone="warn", whole=True))
        if state.url:
            items.append(Item(_("Records waiting"), value=str(state.waiting), icon="record"))
            items += (
                [Item(_("Last tried"), value=f"{state.last.when:%Y-%m-%d %H:%M}", icon="clock")]
                if state.last.when
                else []
            )
            items += [
                Item(
                    explain(problem),
                    partial(screen.show, Notice(screen, explain(problem), "bad")),
                    icon="warn",
                    tone="warn",
                )
                for problem in state.last.problems
            ]
        now = partial(self.apply, apart, appliance.sync_now, screen.data) if state.url else None
        return column(self.listed(items), foot(Block(), Button(_("Sync now"), now, "main", "sync")))

    def _choose(self) -> None:
        options = [*((scheme, name) for scheme, name in _SCHEMES), ("/", _("A folder")), ("", _("off"))]
        as_administrator(
            self.screen, lambda _by: self.screen.show(Choice(self.screen, _("Server"), options, self._ask))
        )

    def _ask(self, scheme: str) -> None:
        screen, is_s3 = self.screen, scheme == "s3://"
        asked = [
            (_("Bucket and path") if is_s3 else _("Address and path"), scheme),
            ("Access Key ID" if is_s3 else _("User"), ""),
        ]
        asked += [(_("Endpoint"), "https://"), (_("Region, if it needs one"), "")] * is_s3

        def ask(*given: str) -> None:
            if len(given) < len(asked):
                screen.show(TextPage(screen, *asked[len(given)], partial(ask, *given), chinese=False))
            elif is_s3 and len(given) == len(asked):
                options = [(name, say(words)) for name, words in _ADDRESSING.items()]
                title = say(Text("Where the bucket is named", "存储桶寻址方式"))
                screen.show(Choice(screen, title, options, partial(ask, *given)))
            else:
                target = rclone.Target(*(said if said != "https://" else "" for said in given))
                screen.show(
                    TextPage(
                        screen,
                        _("Password"),
                        "",
                        partial(self.apply, rclone.set_target, screen.data, target),
                        secret=True,
                    )
                )

        def folder(path: str) -> None:
            self.apply(rclone.set_target, screen.data, rclone.Target(path, ""))

        if scheme == "/":
            screen.show(TextPage(screen, _("A folder"), "/mnt/", folder, chinese=False))
        else:
            ask() if scheme else self.apply(rclone.set_target, screen.data, None)


class UpdatePage(Asked):
    def title(self) -> str:
        return _("Updates")

    def fetch(self) -> Any:
        return apart(appliance.update_status, self.screen.data, language())

    def build(self) -> Block:
        if (status := self.found) is None:
            return self.listed([])
        screen, channels = self.screen, [("stable", _("stable")), ("test", _("test"))]
        items = [Item(_("Version"), value=status.version, icon="good")]
        if not status.installed:
            return self.listed(
                [
                    *items,
                    Item(_("Only an installed cart updates itself."), icon="warn", tone="warn", whole=True),
                ]
            )
        address = TextPage(
            screen,
            _("Server"),
            status.url or "https://",
            lambda url: self._configure(url, status.channel),
            chinese=False,
        )
        for problem, tone in ((status.problem, "bad"), (status._advice, "warn")):
            if why := problem and explain(problem):
                notice = Notice(screen, why, tone)
                items.append(Item(why, partial(screen.show, notice), icon="warn", tone="warn"))
        items += [Item(_("An update is being installed"), self.enter, icon="download")] * status.pending
        items += [
            Item(_("Server"), partial(screen.show, address), value=status.url or "—", icon="network"),
            Item(
                _("Channel of updates"),
                partial(
                    screen.show,
                    Choice(
                        screen,
                        _("Channel of updates"),
                        channels,
                        partial(self._configure, status.url),
                        status.channel,
                    ),
                ),
                value=dict(channels)[status.channel],
                icon="download",
            ),
            Item(
                _("Past updates"),
                partial(
                    screen.show,
                    Menu(screen, _("Past updates"), [Item(line) for line in reversed(status.log)]),
                ),
                icon="clock",
            ),
        ]
        looks = (
            Button(_("Look on a stick"), partial(self._look, True), "key", "stick"),
            Button(_("Look online"), partial(self._look, False), "main", "search"),
        )
        return column(self.listed(items), foot(*looks))

    def _configure(self, url: str, channel: str) -> None:
        as_administrator(
            self.screen,
            lambda _by: self.apply(apart, appliance.configure_updates, self.screen.data, url, channel),
        )

    def _look(self, on_stick: bool) -> None:
        screen = self.screen

        def install(offer: Any, by: Person | None) -> None:
            handed = Notice(screen, _("The update is being tested and installed. The screen will restart."))
            screen.work(
                partial(apart, appliance.consent, screen.data, offer, by, on_stick),
                lambda _done: screen.show(handed),
                _("Fetching the update…"),
            )

        def offered(offer: Any) -> None:
            if offer is None:
                return screen.show(Notice(screen, _("This is the newest version.")))
            said = f"{offer.version}  ({offer.size / 1e6:.0f} MB)\n{say(offer.notes)[:600]}"
            return screen.show(
                Question(
                    screen,
                    said,
                    _("Install it"),
                    partial(as_administrator, screen, partial(install, offer), True),
                )
            )

        screen.work(partial(apart, appliance.check, screen.data, on_stick), offered, _("One moment…"))
