"""One sitting at a run, from connecting to parking. A run that is interrupted takes more than one."""

import contextlib
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from app.records.files import write_atomically
from app.records.record import STOP, UNPARKED, Record
from app.station import parking
from app.station.bench import Bench, Redirect
from app.station.desk import Desk, Stopped
from app.station.engine import Engine
from app.station.ice import Ice
from app.station.operator import Operator
from hal.errors import InstrumentError
from hal.ice_point import Contact, load_gpio
from procedures.entries import End, Entry, Event, Parked, SetEnded
from procedures.errors import InputError
from procedures.text import Text


@dataclass(frozen=True)
class Wiring:
    """Where a sitting finds its instruments, if not where the job says."""

    redirect: Redirect | None = None
    gpio: Any = None


def open_bench(record: Record, wiring: Wiring) -> Bench:
    """With the profiles that the run began with, wherever their files are now."""
    run = record.run
    known = {
        c.profile: c.definition for c in run.instruments.values() if c.definition and not wiring.redirect
    }
    return Bench(run.job, wiring.redirect, known)


def sit(record: Record, operator: Operator, stop: threading.Event, wiring: Wiring) -> End:
    """Runs until the plan ends, a stop is asked for or something fails; then parks, whichever it was."""
    (record.folder / STOP).unlink(missing_ok=True)
    desk = Desk(record, operator, stop)
    end = End(ending="failed", reason=Text("an error in calcart", "calcart 内部错误"))
    with open_bench(record, wiring) as bench:
        try:
            _note_resumption(record)
            for connection in bench.connections:
                record.write(desk.persist(partial(bench.greet, connection)))
            if record.clock.speed != 1 and not all(c.simulated for c in record.run.instruments.values()):
                raise InputError("time can be sped up only when every instrument is simulated")
            if record.clock.speed != 1:
                record.write(Event(code="sped-up", text=Text("Time is sped up.", "时间已加速。")))
            write_atomically(record.folder / UNPARKED, b"")
            with _contact(record, wiring) as contact:
                end = Engine(desk, bench, Ice(desk, contact)).run()
        except Stopped:
            end = End(ending="stopped")
        except InstrumentError as error:
            end = End(ending="failed", reason=Text("An instrument failed: ", "仪器故障：") + str(error))
        except InputError as error:
            end = End(ending="failed", reason=error.text)
        except OSError as error:
            end = End(
                ending="failed", reason=Text("The record cannot be written: ", "无法写入记录：") + str(error)
            )
        finally:
            desk.on_poll = lambda: None
            park_all(desk, bench, end)
    return end


def park_all(desk: Desk, bench: Bench, end: End | None = None) -> list[Parked]:
    """The instruments come first: a full card or a closed terminal must not keep a heater on."""
    record, sources = desk.record, desk.record.run.job.sources
    driven = (record.folder / UNPARKED).exists()
    parked = {
        s: parking.park(bench, s) for s in sources if driven and (s.instrument or s.id in record.run.driven)
    }
    _write_if_possible(record, *_close_open_set(record), *parked.values(), *([end] if end else []))
    for source, outcome in parked.items():
        # Only somebody who saw the run to its end, or asked for this, is known to be there to confirm.
        if outcome.problem == parking.BY_HAND and (end is None or record.run.over):
            with contextlib.suppress(Stopped, OSError):
                desk.instruct(parking.by_hand(source))
                parked[source] = outcome = Parked(source=source.id)
                record.write(outcome)
        if outcome.problem:
            desk.operator.tell(parking.warning(source, outcome.problem))
    with contextlib.suppress(OSError):
        if not any(outcome.problem for outcome in parked.values()):
            (record.folder / UNPARKED).unlink(missing_ok=True)
        (record.folder / STOP).unlink(missing_ok=True)
    return list(parked.values())


def _write_if_possible(record: Record, *entries: Entry) -> None:
    with contextlib.suppress(OSError):
        record.write(*entries)


def _close_open_set(record: Record) -> list[Entry]:
    sets = record.run.sets
    return [SetEnded(interrupted=True)] if sets and sets[-1].status == "open" else []


def _note_resumption(record: Record) -> None:
    if record.run.last is not record.run.start:
        resumed = Text("The run was resumed after an interruption", "运行中断后继续")
        if record.was_torn:
            resumed += Text("; the journal's torn last line was set aside", "；日志末行不完整，已另行保存")
        record.write(*_close_open_set(record), Event(code="resumed", text=resumed + Text(".", "。")))


@contextlib.contextmanager
def _contact(record: Record, wiring: Wiring) -> Iterator[Contact | None]:
    job = record.run.job
    if job.ice_point.pin is None or not any(channel.needs_ice for channel in job.channels().values()):
        yield None
        return
    with contextlib.closing(
        Contact(wiring.gpio or load_gpio(), job.ice_point.pin, job.ice_point.ready == "low")
    ) as contact:
        yield contact
