"""One attempt at a run, from connecting to parking. An interrupted run takes several."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from app.engine import _marker, _ramp
from app.engine._live import LiveValues
from app.engine._shutdown import Shutdown
from app.engine.engine import Engine
from app.engine.ice import Ice
from app.engine.operator import Operator
from app.engine.paces import Paces
from app.engine.plateau import PlateauController
from app.engine.safety import Fault
from app.engine.waiting import Controls, Desk, Stopped, _ButtonPressed
from app.instruments import parking
from app.instruments.bench import Bench, Redirect
from app.records.record import STOP, Record, is_parked
from app.system.cart import _BUTTON, Cart
from hal.clock import VirtualClock
from hal.errors import ChangedError, InstrumentError, OverloadError, OverriddenError
from hal.gpio import Contact, load_gpio
from procedures import _parking
from procedures.entries import End, Entry, Event, Parked, SetEnded
from procedures.equipment import Source
from procedures.errors import InputError
from procedures.job import Job
from procedures.run import Run
from procedures.text import Text

Work = Callable[[Desk, Bench, "Wiring"], End]

_INTERNAL = Fault("internal", Text("An error in calcart ended the run.", "calcart 内部错误，运行已中止。"))
# After parking, the run gets this many real seconds to end by itself before it counts as blocked.
_BLOCKED_S = 1.0
_BLOCKED = Text(
    "Parking is done. The run ends once the card takes its last entries.",
    "已安全停机。存储卡写完最后的条目后，运行即结束。",
)


@dataclass(frozen=True)
class Wiring:
    """A rehearsal has simulators in place of the job's instruments, and no cart."""

    cart: Cart | None = None
    redirect: Redirect | None = None
    gpio: Any = None


def open_bench(record: Record, wiring: Wiring) -> Bench:
    """Opens the bench with the same profiles and instruments that the run began with."""
    return Bench(record.run.job, wiring.redirect, record.run.instruments.values())


def follow_plan(desk: Desk, bench: Bench, wiring: Wiring) -> End:
    run = desk.record.run
    paces = Paces(wiring.cart.data if wiring.cart else None, run.job, run.simulated)
    # Save after parking, so that a slow card cannot delay it.
    desk.afterwards.append(paces.save)
    with _contact(desk.record, wiring) as contact, _ramp.pins(run.job, wiring.cart, wiring.gpio) as pins:
        return Engine(desk, bench, Ice(desk, contact), paces, pins).run()


def keep_at(source: str, celsius: float) -> Work:
    def work(desk: Desk, bench: Bench, _: Wiring) -> End:
        controller = PlateauController(desk, bench)
        live = LiveValues(desk, bench)

        def poll() -> None:
            controller.poll()
            live.look_at_references()

        desk.on_poll, desk._on_late = poll, controller._show_ages
        controller.keep(source, celsius)

    return work


def sit(
    record: Record, operator: Operator, controls: Controls, wiring: Wiring, work: Work = follow_plan
) -> End:
    """Runs `work` until it ends, is stopped or fails, and parks the sources in every case."""
    (record.folder / STOP).unlink(missing_ok=True)
    cart = wiring.cart
    desk = Desk(record, operator, controls, cart.stop_pressed if cart else bool)
    end, ended = End(ending="stopped"), threading.Event()
    with open_bench(record, wiring) as bench:
        shutdown = Shutdown(bench, cart, armed=not is_parked(record.folder))
        bench.before_reading = desk.watch.step_inline
        try:
            with desk.watch.running(desk.stops, partial(_on_trip, desk, shutdown, cart, ended)):
                try:
                    _begin(desk, bench, shutdown)
                    end = work(desk, bench, wiring)
                    if desk.watch.cause and not isinstance(desk.watch.cause, Stopped):
                        raise desk.watch.cause
                except Stopped as stop:
                    end = _end_by(stop)
                    if isinstance(stop, _ButtonPressed):
                        desk.afterwards.append(partial(operator.tell, _BUTTON))
                except (Fault, InstrumentError, InputError, OSError) as error:
                    end = _end_by(error)
                except BaseException as error:
                    end = _end_by(error)
                    raise
                finally:
                    ended.set()
                    end = _wind_up(desk, _park_driven(desk, shutdown), cart, end)[1] or end
        finally:
            # An abandoned reading's thread must not reopen a port.
            bench.lock_out(bench.connections)
    for task in desk.afterwards:
        task()
    return end


def _begin(desk: Desk, bench: Bench, shutdown: Shutdown) -> None:
    _connect(desk, bench)
    _marker.write(desk.record)
    shutdown.armed = True
    _start_from_parked(bench)
    desk.check()
    shutdown.enable_heaters()


def _on_trip(desk: Desk, shutdown: Shutdown, cart: Cart | None, ended: threading.Event) -> None:
    """Parks and raises the alarms from the watch's thread, as the run's thread may be blocked."""
    watch, run = desk.watch, desk.record.run
    parked = shutdown.park(watch.watched)
    _sound(cart, run, _end_by(watch.cause) if watch.cause else None)
    if ended.wait(_BLOCKED_S):
        return
    for source, outcome in _with_hand_set(run, parked).items():
        _warn(cart, run, source, outcome)
    desk.operator.tell(_BLOCKED)


def _park_driven(desk: Desk, shutdown: Shutdown) -> dict[str, Parked]:
    """Parks the connected sources. A manual source stays watched while the operator is asked to switch it off."""
    watch, job = desk.watch, desk.record.run.job
    desk.on_poll = desk._on_late = lambda: None
    heated = list(watch.watched)
    for name, monitor in watch.watched.items():
        if job.find_source(name).instrument:
            watch.remove(name)
        else:
            monitor.placed = ()
    return shutdown.park(heated, at_once=not isinstance(desk.record.clock, VirtualClock))


def _connect(desk: Desk, bench: Bench) -> None:
    record = desk.record
    if record.run.last is not record.run.start:
        resumed = Text("The run was resumed after an interruption", "运行中断后继续")
        if record.was_torn:
            resumed += Text("; the journal's torn last line was set aside", "；日志末行不完整，已另行保存")
        record.write(*_close_open_set(record), Event(code="resumed", text=resumed + Text(".", "。")))
    for connection in bench.connections:
        record.write(desk.persist(partial(bench.greet, connection)))
    if record.clock.speed != 1:
        if bench.has_real_links:
            raise InputError(
                Text(
                    "time can be sped up only when every instrument is simulated",
                    "只有全部仪器均为模拟时才能加速时间",
                )
            )
        record.write(Event(code="sped-up", text=Text("Time is sped up.", "时间已加速。")))


def _start_from_parked(bench: Bench) -> None:
    """Parks every source first, as an unused one is not watched. A source that cannot be parked is refused."""
    for source in bench.job.sources:
        problem = parking.park(bench, source).problem if source.instrument else None
        if problem not in (None, parking._RAMPING.en):
            raise InstrumentError(f"“{source.id}” cannot be parked, and so is not started: {problem}")


def _end_by(error: BaseException) -> End:
    if isinstance(error, Stopped):
        return End(ending="stopped")
    fault = _as_fault(error)
    return End(ending="failed", reason=fault.text, code=fault.code)


def _as_fault(error: BaseException) -> Fault:
    if isinstance(error, Fault):
        return error
    if isinstance(error, InputError):
        return Fault("refused", error.text)
    kinds: list[tuple[type[Exception], str, Text]] = [
        (
            OverriddenError,
            "overridden",
            Text("A source does not follow its set point: ", "热源未跟随其设定值："),
        ),
        (ChangedError, "instrument-changed", Text("An instrument was changed: ", "仪器或其设置被更改：")),
        (
            OverloadError,
            "no-value",
            Text("An instrument has no value; is a sensor open? ", "仪器无有效读数，请检查传感器是否开路："),
        ),
        (
            InstrumentError,
            "lost-contact",
            Text("An instrument failed; check its cable and power. ", "仪器通信失败，请检查线缆和电源："),
        ),
        (OSError, "storage", Text("The record cannot be written: ", "无法写入记录：")),
    ]
    faults = (Fault(code, lead + str(error)) for kind, code, lead in kinds if isinstance(error, kind))
    return next(faults, _INTERNAL)


def park_all(desk: Desk, bench: Bench, cart: Cart | None, end: End | None = None) -> list[Parked]:
    """Parks every source and journals the outcome.

    Parking comes before any output: a full card or a closed terminal must not keep a heater on.
    """
    shutdown = Shutdown(bench, cart, armed=not is_parked(desk.record.folder))
    return _wind_up(desk, _park_driven(desk, shutdown), cart, end)[0]


def _with_hand_set(run: Run[Job], parked: dict[str, Parked]) -> dict[Source, Parked]:
    """Adds the manual sources, which only the operator can park. Each source has its effective `park` value."""
    by_hand = {name: Parked(source=name, problem=parking.BY_HAND) for name in list(run.driven)}
    return {
        _parking.within_limits(run.job, source): outcome
        for source in run.job.sources
        if (outcome := (parked if source.instrument else by_hand).get(source.id))
    }


def _sound(cart: Cart | None, run: Run[Job], end: End | None) -> None:
    if cart and end and end.code and end.reason:
        cart.alarms.sound(end.code, end.reason, run.start.id, store=False)


def _warn(cart: Cart | None, run: Run[Job], source: Source, outcome: Parked) -> None:
    if cart and outcome.problem:
        warning = parking.warning(source, outcome.problem)
        cart.alarms.sound(f"not-parked:{source.id}", warning, run.start.id, store=False)


def _wind_up(
    desk: Desk, connected: dict[str, Parked], cart: Cart | None, end: End | None
) -> tuple[list[Parked], End | None]:
    """Journals how the sources were parked and how the attempt ended. If that cannot be written, it has failed."""
    record, run = desk.record, desk.record.run
    parked = _with_hand_set(run, connected)

    def may_ask(problem: str) -> bool:
        # Ask only if the operator is known to be there: the run reached its end, or they asked to park.
        attended = end is None or end.ending in ("finished", "halted")
        return desk.controls.by_hand or (problem == parking.BY_HAND and attended)

    # Alarms are raised before anything is written, as the card may block.
    _sound(cart, run, end)
    for source, outcome in parked.items():
        if outcome.problem and not may_ask(outcome.problem):
            _warn(cart, run, source, outcome)
    try:
        record.write(*_close_open_set(record), *parked.values(), *([end] if end else []))
    except OSError as error:
        if end:
            _sound(cart, run, lost := _end_by(error))
            end = end if end.ending == "failed" else lost
    for source, outcome in parked.items():
        if outcome.problem and may_ask(outcome.problem):
            try:
                desk.instruct(parking.by_hand(source))
                desk.watch.remove(source.id)
                parked[source] = outcome = Parked(source=source.id)
                record.write(outcome)
            except (Stopped, Fault, InstrumentError, InputError, OSError) as error:
                _sound(cart, run, _end_by(error))
        if outcome.problem:
            _warn(cart, run, source, outcome)
            desk.operator.tell(parking.warning(source, outcome.problem))
        elif source.instrument and _parking.must_stay_cold(source):
            desk.operator.tell(parking._left_cooling(source))
    if cart:
        cart.alarms._store()
    if not any(outcome.problem for outcome in parked.values()):
        _marker.remove(record.folder)
    with contextlib.suppress(OSError):
        (record.folder / STOP).unlink(missing_ok=True)
    return list(parked.values()), end


# calcart itself parks through `_recovery.park_folder`. The next two functions are part of the 0.1 API.
def park_record(record: Record, operator: Operator, controls: Controls, cart: Cart | None) -> list[Parked]:
    """Parks the sources of a run that was cut off, or that failed to park them."""
    if record.run.start.seed is not None:
        # A rehearsal's simulators are gone, and the ports in its job belong to real instruments.
        _marker.remove(record.folder)
    elif not is_parked(record.folder):
        with open_bench(record, Wiring()) as bench:
            return park_all(Desk(record, operator, controls), bench, cart)
    return []


def park_damaged(folder: Path, by_hand: bool = False) -> list[Parked]:
    """Parks a run whose journal cannot be opened. `by_hand`: the operator has switched off the remaining sources."""
    return _marker.settle(folder, _marker.park_sources(folder), by_hand)


def _close_open_set(record: Record) -> list[Entry]:
    sets = record.run.sets
    return [SetEnded(interrupted=True)] if sets and sets[-1].status == "open" else []


@contextlib.contextmanager
def _contact(record: Record, wiring: Wiring) -> Iterator[Contact | None]:
    job = record.run.job
    if job.ice_point.pin is None or not any(channel.needs_ice for channel in job.channels().values()):
        yield None
        return
    if wiring.cart:
        contact = wiring.cart.ice_contact(job.ice_point, wiring.gpio)
    else:
        contact = Contact(wiring.gpio or load_gpio(), job.ice_point.pin, job.ice_point.ready == "low")
    with contextlib.closing(contact):
        yield contact
