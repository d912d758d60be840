"""What happened, and what to do about it."""

from datetime import datetime

from app.station import protocol
from app.system.alarms import OUT_OF_CONTROL, SEE_IT_COOL
from app.ui.models.words import _, explain, say
from app.ui.page import Page
from app.ui.pages.dialogs import foot
from app.ui.widgets import Block, Button, Label, card, column


class AlarmPage(Page):
    index = 0

    def title(self) -> str:
        return _("Alarm")

    def shape(self) -> object:
        return self.state["alarms"]

    def _question(self) -> object:
        return self.state["alarms"], self.index

    def build(self) -> Block:
        self._shown = alarms = self.state["alarms"]
        index = min(self.index, len(alarms) - 1)
        alarm = alarms[index]
        if any(one["code"].startswith("not-parked") for one in alarms):
            heating = _("A source may still be heating. Switch it off by hand.")
        elif any(one["code"] in OUT_OF_CONTROL for one in alarms):
            heating = say(SEE_IT_COOL)
        else:
            heating = _("Nothing heats until this is acknowledged. Finished readings are kept.")
        heading = _("Alarm {number} of {count}").format(number=index + 1, count=len(alarms))
        if index + 1 < len(alarms):
            button = Button(_("Next"), lambda: self.change(index=index + 1), "main", "next")
        else:
            button = Button(_("Acknowledge"), self._acknowledge, "main", "tick")
        return column(
            card(
                Label(
                    f"{heading}    {alarm['time'][5:16].replace('T', ' ')}", 26, "bad", icon="warn", bold=True
                ).sized(46),
                Label(explain(alarm["text"])[:600], 24),
                Label(heating, 18, "bad").sized(52),
                ground="bad-tint",
            ),
            foot(Block(), button),
        )

    def _acknowledge(self) -> None:
        screen, self.index = self.screen, 0
        # One that came up after this page was drawn has not been seen, and stays.
        seen = tuple(datetime.fromisoformat(alarm["time"]) for alarm in self._shown)
        unparked = any(alarm["code"].startswith("not-parked") for alarm in self._shown)
        screen.command(
            protocol.Acknowledge(seen), lambda _reply: None if screen.link.is_driving else screen.go_home()
        )
        if unparked and not screen.link.is_driving:
            # Until somebody confirms that it is off, the station raises the alarm again each minute.
            screen.command(protocol.Park(by_hand=True))
