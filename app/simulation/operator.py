"""A simulated operator, who follows every instruction and takes a little time over it."""

from typing import Any

from app.engine._typed import resolution
from app.engine.operator import Operator, Prompt, Status
from app.simulation.scene import Scene
from procedures.metrology.rounding import decimals_in
from procedures.steps import Instruction
from procedures.text import Text

_HANDS_S = 20.0
_SETTLING_S = 1500.0
_GIVING_UP = {"breach": "skip", "unsteady": "skip", "implausible": "yes"}


class SimulatedOperator:
    def __init__(self, scene: Scene[Any], onlooker: Operator | None = None) -> None:
        self._scene = scene
        self._onlooker = onlooker
        self._prompt: Prompt | None = None
        self._done_at = 0.0

    def show(self, status: Status) -> None:
        if self._onlooker:
            self._onlooker.show(status)

    def tell(self, message: Text) -> None:
        if self._onlooker:
            self._onlooker.tell(message)

    def prompt(self, prompt: Prompt | None) -> None:
        self._prompt, self._done_at = prompt, self._scene.clock.monotonic()
        if prompt and prompt.instruction:
            self._done_at += self._carry_out(prompt.instruction)

    def reply(self) -> str | None:
        prompt, scene = self._prompt, self._scene
        if prompt is None or scene.clock.monotonic() < self._done_at:
            return None
        if (
            prompt.instruction
            and prompt.instruction.code == "set"
            and self._still_cooling(prompt.instruction)
        ):
            return None
        if prompt.channel:
            return self._display(prompt)
        if prompt.ask.kind == "text":
            return "simulated"
        return _GIVING_UP.get(prompt.ask.key) or scene.answer(prompt.ask)

    def _display(self, prompt: Prompt) -> str:
        """What the instrument shows: the value, rounded to the resolution that the job states."""
        job = self._scene.job
        value = self._scene.typed(prompt)
        if step := resolution(job, job.channels()[str(prompt.channel)], prompt.ask.unit):
            return f"{round(value / step) * step:z.{decimals_in([step], 9)}f}"
        return f"{value:.7f}".rstrip("0") + "0"

    def _still_cooling(self, instruction: Instruction) -> bool:
        """A source that cools only by losing heat takes longer than its rate says."""
        source = self._scene.sources[str(instruction.values["source"])]
        return bool(source.dynamics.passive_s) and source.display() > source.setpoint + 1

    def _carry_out(self, instruction: Instruction) -> float:
        """Returns the time that the operator needs for it, in seconds."""
        if instruction.code in ("set", "park"):
            source, target = (
                self._scene.sources[str(instruction.values["source"])],
                float(instruction.values["celsius"]),
            )
            distance = target - source.display()
            source.command(target, on=True)
            rate = source.dynamics.heating if distance > 0 else source.dynamics.cooling
            return _HANDS_S + (
                60 * abs(distance) / rate + source.dynamics.period_s / 2 if instruction.code == "set" else 0
            )
        if instruction.code == "steady":
            return _SETTLING_S
        self._scene.follow(instruction)
        return _HANDS_S
