"""What the station shows between runs: the equipment, its live values, and whether it has cooled."""

import contextlib
from collections.abc import Callable

from app.instruments import cooling
from app.instruments.bench import Bench
from app.instruments.live_values import live_values, unreadable
from app.jobs import idle_equipment, load_job
from app.records.record import RUNS, read_run
from app.station.site import Site
from app.station.state import StationState
from app.system._threads import in_thread
from app.system.cart import SETTINGS, Cart
from hal.errors import FileError, InstrumentError
from procedures.errors import InputError, said
from procedures.job import Job
from procedures.text import Text

_UNUSABLE = (InputError, FileError, OSError)


def own_equipment(cart: Cart, tell: Callable[[Text], None]) -> Job | None:
    """The job that the settings name, else the registry's. One that cannot be used is passed over, with a message."""
    if named := cart.settings.equipment:
        try:
            return load_job(cart.data / named, cart.data)[1]
        except _UNUSABLE as error:
            lead = Text(
                f"The equipment that {SETTINGS} names cannot be used: ", f"{SETTINGS} 指定的设备无法使用："
            )
            tell(lead + said(error))
    try:
        return idle_equipment.equipment(cart.data)
    except _UNUSABLE as error:
        tell(Text("The registry's equipment cannot be used: ", "台账中的设备无法使用：") + said(error))
        return None


class IdleDisplay:
    """Used only by the station's working thread, except for `break_off`."""

    def __init__(self, site: Site, state: StationState) -> None:
        self._site = site
        self._cart = site.cart
        self._state = state
        self._bench: Bench | None = None
        self._cooling = False
        self._registry_seen: list[int] | None = None
        self._last_run: Job | None = None
        self._told: set[Text] = set()
        self.equipment: Job | None = None  # what is shown, and can be held

    def find_equipment(self) -> None:
        self.equipment = own_equipment(self._cart, self._tell_once) or self._last_run

    def recall_last_run(self) -> None:
        for folder in sorted((self._cart.data / RUNS).glob("[0-9]*"), reverse=True)[:20]:
            # A damaged record is no reason for an alarm at every start.
            with contextlib.suppress(InputError, OSError):
                if (run := read_run(folder)[1]).start.sheet is None:
                    self._last_run = run.job
                    self.equipment = self.equipment or run.job
                    return

    def follow(self, job: Job, is_run: bool) -> None:
        """A run's own equipment is shown until it has cooled, and then the cart's again."""
        self.equipment, self._cooling, self._registry_seen = job, True, None
        self._last_run = job if is_run else self._last_run

    def look(self, interrupted: Callable[[], bool]) -> None:
        if not self._cooling and self._registry_seen != (stamp := idle_equipment.stamp(self._cart.data)):
            self._registry_seen = stamp
            self.release()
            self.find_equipment()
        if (job := self.equipment) is None:
            self._state.update(live={}, sources=[])
            return
        try:
            self._bench = bench = self._bench or self._site.bench(job)
        except (InputError, FileError) as error:
            # Show the error without an alarm, which would keep covering the page where a mistyped port is corrected.
            self._cooling = False
            self._state.update(live=unreadable(job, str(error)), sources=[])
            return
        try:
            ice = self._site.ice(job)
        except (InputError, InstrumentError):
            ice = False
        sources = [
            {"id": s.id, "label": s.label, "range": s.range} for s in job.sources if s.instrument and s.range
        ]
        live = live_values(bench, interrupted)
        self._state.update(live={} if interrupted() else live, ice=ice, sources=sources)
        found = cooling.assess(bench) if self._cooling and not interrupted() else None
        if found and not interrupted():
            self._cooling = found.safe is False
            self._state.update(cooling={"safe": found.safe, "text": found.text})
            if not self._cooling:
                self._state.tell(found.text)

    def break_off(self) -> None:
        """Closes the instruments, from any thread, so that parking need not wait for a slow meter's live value."""
        if bench := self._bench:
            bench.lock_out(bench.connections)
            in_thread(bench.close, "closing")

    def release(self) -> None:
        if bench := self._bench:
            self._bench = None
            bench.close()

    def _tell_once(self, message: Text) -> None:
        if message not in self._told:
            self._told.add(message)
            self._state.tell(message)
