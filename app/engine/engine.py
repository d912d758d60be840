"""Carries out a plan's steps. Resuming is replaying: a step whose outcome is journalled is not done again."""

from collections.abc import Mapping
from dataclasses import replace

from app.engine._live import LiveValues
from app.engine._ramp import RampController
from app.engine.ice import Ice
from app.engine.paces import Paces
from app.engine.plateau import PlateauController, Skipped, Steady
from app.engine.reader import Reader
from app.engine.time_left import TimeLeft
from app.engine.waiting import Desk, Disturbed, Paused, _Retype
from app.instruments.bench import Bench
from hal.gpio import Contact
from procedures import _costs as costs
from procedures import _replanning as replanning
from procedures import checks
from procedures.entries import Answer, Decision, End, SetBegun, SetEnded, _Replanned
from procedures.errors import InputError
from procedures.run import REASON, RTP, ReadingSet
from procedures.steps import Ask, Halt, Instruction, Locate, Outcome, Plateau, Ramp, Settle, Step, TakeSet
from procedures.text import COLON, SEMICOLON, Text, join

# A probe needs cooling first if it is this much hotter than both the next point and this temperature, °C.
_HOT = 50.0
_WHAT_NOW = {
    "again": Text("Take it again", "重新读数"),
    "keep": Text("Keep it, as a departure from the method", "仍予采用，记为对方法的偏离"),
    "skip": Text("Skip this set", "跳过本组读数"),
}


class _Retaken(Exception):
    """The set under way is given up, and the plan is followed again from its start."""


class Engine:
    def __init__(
        self, desk: Desk, bench: Bench, ice: Ice, paces: Paces, pins: Mapping[str, Contact] | None = None
    ) -> None:
        self._pins = pins or {}
        self._desk = desk
        self._bench = bench
        self._ice = ice
        self._record = desk.record
        self._run = desk.record.run
        self._procedure = desk.record.procedure
        self._controller = PlateauController(desk, bench, paces)
        self._time_left = TimeLeft(desk, paces)
        self._reader = Reader(desk, bench)
        self._setup: Instruction | None = None  # as last confirmed; unknown after a restart
        self._on_ice = self._can_pause = False
        self._step: Ask | Locate | TakeSet | None = None  # the step under way
        self._point: float | None = None  # of the last set that was begun
        self._left_at: float | None = None  # the set point of the source that the probes are leaving
        self._is_outdated = False  # the plan being followed predates a change to the run
        self._live = LiveValues(desk, bench)
        self._reader._on_read = self._live.take_in
        desk.on_poll, desk._on_late = self._poll, self._show_ages

    def run(self) -> End:
        while True:
            try:
                self._step, self._is_outdated = None, False
                self._justify()
                if end := self._follow_plan():
                    return end
            except _Retaken:
                self._setup = None
                self._controller.unsettle(handling=True)

    def _follow_plan(self) -> End | None:
        """Returns None if the plan must be followed again from its start."""
        plan, outcome = self._procedure.plan(self._run), None
        while True:
            try:
                step = plan.send(outcome)
            except StopIteration:
                self._heed_changes()
                return None if self._is_outdated else End(ending="finished")
            if self._is_outdated and not self._is_wanted_here(step):
                return None
            if isinstance(step, Halt):
                return End(ending="halted", reason=step.reason)
            self._step = step
            outcome = self._do_through_pauses(step)
            self._step = None
            self._justify()

    def _do_through_pauses(self, step: Ask | Locate | TakeSet) -> Outcome:
        desk = self._desk
        desk.status.key = step.key if isinstance(step, TakeSet) else None
        desk.status.done = len(self._run.standing()) + len(self._run.skipped) + isinstance(step, TakeSet)
        while True:
            self._can_pause = not isinstance(step, Ask)
            try:
                return self._do(step)
            except Paused:
                pass
            finally:
                self._can_pause = desk.status.in_set = False
            # Anything may be touched during a pause, so the set-up is confirmed again after it.
            self._setup = None
            self._controller.unsettle(handling=True)
            desk.note("paused", Text("Paused; the temperature is held.", "已暂停，温度保持不变。"))
            desk.doing(Text("paused", "已暂停"))
            while desk.controls.pause.is_set():
                desk.poll()
            if self._is_outdated and not self._is_wanted(step):
                raise _Retaken

    def _do(self, step: Ask | Locate | TakeSet) -> Outcome:
        if isinstance(step, Ask):
            return self._run.answers.get(step.key) or self._ask(step)
        if isinstance(step, Locate):
            return self._run.answers.get(step.key) or self._locate(step)
        self._desk.status.step = self._procedure.describe(step.key)
        return self._take(step)

    def _look_ahead(self, in_set: bool = False) -> None:
        status = self._desk.status
        self._time_left.begin_step(self._controller.position(self._setup))
        if not self._time_left.needs_heat:
            # Park now: the remaining steps need no heat, and may wait hours for the operator.
            self._controller.release()
        status.in_set, status.total = in_set, status.done - in_set + self._time_left.sets_left

    def _ask(self, step: Ask) -> Answer:
        self._desk.status.step = Text("Preparation", "准备")
        self._look_ahead()
        return self._desk.answer(step)

    def _justify(self) -> None:
        """Asks for a reason as soon as the job is known to break a condition of the method."""
        if REASON not in self._run.answers and (
            broken := checks.broken_conditions(self._procedure, self._run)
        ):
            text = Text("This job departs from the method: ", "本任务偏离方法：") + join(broken, SEMICOLON)
            text += Text(
                ". To go on, give the reason; the certificate will print it.",
                "。如需继续，请说明原因，证书将予以注明。",
            )
            self._desk.answer(Ask(key=REASON, text=text, kind="text"))

    def _locate(self, step: Locate) -> Answer | None:
        channel, proposal = self._bench.channels[step.channel], None
        if not channel.connection:
            return None
        self._desk.status.step = step.text
        self._look_ahead()
        try:
            self._prepare(step.plateau, step.setup, needs_ice=False)
            proposal = self._reader.traces.survey(channel, step)
        except Disturbed as error:
            self._desk.note("disturbed", error.text)
        except Skipped:
            pass
        ask = step.text + Text(": confirm or correct where it begins and ends.", "：请确认或修改其起止位置。")
        default = "{:g} {:g}".format(*proposal) if proposal else ""
        return self._desk.answer(Ask(key=step.key, text=ask, kind="span", unit="m", default=default))

    def _take(self, step: TakeSet) -> ReadingSet | None:
        run, key, tries = self._run, step.key, 0
        while not run.find(key) and key not in run.skipped:
            try:
                taken, whole = self._attempt(step)
            except Skipped as skipped:
                self._controller.unsettle()
                self._record.write(Decision(key=key, choice="skip", reason=skipped.reason))
                break
            for failure in self._procedure.failures(run, taken) if taken.status == "accepted" else ():
                self._desk.note("device-failed", failure)
            if taken.status == "void":
                tries += 1
                # Confirm the set-up again: the set may have left it half changed, or failed because of it.
                handled = len(step.script) > len(step.reads) + len(step.ramps)
                self._setup = None if handled or not step.plateau else self._setup
                self._controller.unsettle()
                problem = self._desk.status.step + COLON + join(taken.breaches, SEMICOLON)
                if tries < step.tries:
                    self._desk.operator.tell(
                        problem + Text(". The set is taken again.", "。本组读数作废，重新读数。")
                    )
                else:
                    self._decide(step, problem, can_keep=whole)
        return run.find(key)

    def _decide(self, step: TakeSet, problem: Text, can_keep: bool) -> None:
        choices = {name: label for name, label in _WHAT_NOW.items() if can_keep or name != "keep"}
        self._can_pause = self._desk.status.in_set = False
        problem += self._procedure.cost_of_departing(self._run.job)
        problem += costs.warning(self._procedure, self._run, step.key)
        choice = self._desk.ask(Ask(key="breach", text=problem, kind="choice", choices=choices))
        if choice != "again":
            reason = self._desk.reason()
            self._record.write(
                Decision(key=step.key, choice="keep" if choice == "keep" else "skip", reason=reason)
            )

    def _attempt(self, step: TakeSet) -> tuple[ReadingSet, bool]:
        """Returns the set as it ended, and whether it is complete enough to give a result."""
        needs_ice = any(self._bench.channels[name].needs_ice for name in step.channels)
        self._can_pause, self._point = True, step.key.point
        self._look_ahead(in_set=True)
        self._live.begin(step)
        steady = self._prepare(step.plateau, step.setup, needs_ice)
        setpoint = self._controller.setpoint if step.plateau else None
        self._record.write(SetBegun(key=step.key, setpoint=setpoint, **vars(steady)))
        self._time_left.begin_set()
        self._desk.status.typed = None
        taken, whole = self._run.sets[-1], False
        self._on_ice = needs_ice
        try:
            breaches = self._follow(step)
            if step.plateau:
                self._controller.vouch()
            breaches += checks.breaches(self._procedure, self._run, taken)
            whole = True
        except (Disturbed, InputError) as error:
            breaches = [error.text]
            self._desk.note("disturbed", error.text)
        except (Skipped, Paused, _Retaken):
            self._record.write(SetEnded(interrupted=True))
            raise
        finally:
            self._on_ice = False
        self._record.write(SetEnded(breaches=tuple(breaches)))
        return taken, whole

    def _prepare(self, plateau: Plateau | None, setup: Instruction | None, needs_ice: bool) -> Steady:
        if plateau:
            if (held := self._controller._plateau) and held.source != plateau.source:
                self._left_at = self._controller.setpoint
            self._controller.use(plateau.source)
        if setup and setup != self._setup:
            self._instruct(self._with_caution(setup, plateau))
            self._setup = setup
        self._left_at = None
        while True:
            if needs_ice and self._ice.wait():
                self._controller.unsettle()
            self._on_ice = needs_ice
            try:
                steady = self._controller.hold(plateau) if plateau else Steady()
                self._check_ice()
            except Disturbed:
                self._controller.unsettle()
            else:
                return steady
            finally:
                self._on_ice = False

    def _with_caution(self, setup: Instruction, plateau: Plateau | None) -> Instruction:
        """Warns to cool the probes first: after a retake or an added point they may go from a furnace into a bath."""
        if plateau is None or self._left_at is None or self._left_at < max(plateau.point, _HOT) + _HOT:
            return setup
        hot = f"{self._left_at:.0f} °C"
        cool = Text(
            f"The probes were at {hot}: let them cool in the air first. ",
            f"温度计刚处于 {hot}，请先在空气中冷却。",
        )
        return replace(setup, text=cool + setup.text)

    def _follow(self, step: TakeSet) -> list[Text]:
        desk, first_read, unsteady = self._desk, None, []
        reads = step.reads
        self._reader.traces.arm([self._bench.channels[name] for name in step.channels])
        for action in step.script:
            if isinstance(action, Instruction):
                self._instruct(action)
                self._setup = self._setup if action.disturbs else step.setup
            elif isinstance(action, Settle):
                steady = self._controller.settle(action.channels)
                unsteady += [steady.unsteady] if steady.unsteady else []
            elif isinstance(action, Ramp):
                assert step.plateau
                RampController(
                    desk, self._bench, self._pins, self._controller._hand_over(), step.plateau
                ).follow(action)
                self._check_ice()
            else:
                count = f"{reads.index(action) + 1}/{len(reads)}"
                desk.doing(Text(f"reading {count}", f"读数 {count}"))
                if first_read is not None:
                    desk.wait_until(first_read + action.at_s)
                self._reader.read(action, step.key.point, reads)
                # Counted from the end of the first reading, so that a slow one cannot shorten the set.
                first_read = desk.now if first_read is None else first_read
                self._check_ice()
        return unsteady

    def _instruct(self, instruction: Instruction) -> None:
        self._setup = None
        if instruction.disturbs:
            self._controller.unsettle(handling=True)
        self._desk.instruct(instruction)
        self._setup = instruction

    def _poll(self) -> None:
        self._controller.poll()
        self._check_ice()
        if self._can_pause and self._desk.controls.pause.is_set():
            raise Paused
        self._ice.ready()
        self._time_left.update()
        self._heed_request()
        self._heed_changes()
        self._live.look()
        in_use = self._controller.source
        if in_use and self._run.job.method.warm_next and (plateau := self._time_left.to_warm(in_use)):
            self._controller.warm(plateau)

    def _heed_request(self) -> None:
        desk = self._desk
        if (request := desk.controls.request) is None or not desk.status.in_set:
            return
        desk.controls.request = None
        if request.key and request.key.item != RTP and self._run.find(request.key):
            self._record.write(Decision(key=request.key, choice="retake", reason=request.reason))
            raise _Retaken
        if request.key or request.step != desk.status.done:
            desk.operator.tell(
                Text("That set can no longer be skipped or taken again.", "该组读数已不能跳过或重测。")
            )
        elif request.choice == "skip":
            raise Skipped(request.reason)
        else:
            desk.note("retaken", desk.status.step + Text(" is begun again: ", "重新读数：") + request.reason)
            raise _Retaken

    def _heed_changes(self) -> None:
        changes = self._desk.controls.changes
        while changes:
            change, answer = changes.popleft()
            if not answer.set_running_or_notify_cancel():
                continue
            try:
                query = self._reader._retype(change) if isinstance(change, _Retype) else self._replan(change)
            except Exception as error:
                answer.set_exception(error)
                if not isinstance(error, InputError):
                    raise
                continue
            answer.set_result(query)
            # The plan may have chosen its next step from the reading that has just been corrected.
            self._is_outdated |= query is None
            if not isinstance(change, _Retype):
                self._adapt()

    def _replan(self, change: replanning.Change) -> Text | None:
        today = self._record.clock.wall().date()
        self._record.write(*(entries := replanning.entries(self._procedure, self._run, change, today)))
        for entry in entries:
            if isinstance(entry, _Replanned):
                self._desk.operator.tell(entry.what)
        return None

    def _adapt(self) -> None:
        """Adjusts to a changed plan. The current step continues unless the new plan drops it."""
        status, step = self._desk.status, self._step
        self._controller._keep_only({p.source for p in checks.plateaus(self._procedure.remaining(self._run))})
        if step is None or not self._is_wanted(step):
            if step and not self._desk.controls.pause.is_set():
                raise _Retaken
            return
        status.done = len(self._run.standing()) + len(self._run.skipped) + isinstance(step, TakeSet)
        self._time_left.begin_step(self._controller.position(self._setup))
        status.total = status.done - isinstance(step, TakeSet) + self._time_left.sets_left
        if self._run.sets and self._run.sets[-1].status == "open":
            self._time_left.begin_set()

    def _is_wanted(self, step: Ask | Locate | TakeSet) -> bool:
        return any(
            step.key == one.key for one in self._procedure.remaining(self._run) if not isinstance(one, Halt)
        )

    def _is_wanted_here(self, step: Step) -> bool:
        """Whether the step is still planned and at the current point, which is finished before the source moves on."""
        return isinstance(step, TakeSet) and step.key.point == self._point and self._is_wanted(step)

    def _show_ages(self) -> None:
        self._controller._show_ages()
        self._live.show()

    def _check_ice(self) -> None:
        if self._on_ice:
            self._ice.check()
