"""The order of work: the guided checks, then upwards through the points."""

from collections.abc import Iterator, Sequence

from procedures.checks import ambient_step
from procedures.entries import SetKey
from procedures.equipment import Device, Standard
from procedures.errors import InputError
from procedures.metrology.steadiness import Criterion
from procedures.radiation import _ranges
from procedures.radiation.job import Blackbody, Pyrometer, RadiationJob, emissivity_channel
from procedures.radiation.limits import BAND, REPEATS, steadiness
from procedures.run import Run
from procedures.steps import YES_NO, Ask, Instruction, Plan, Plateau, Read, TakeSet
from procedures.text import Text, text

_REPEAT_INTERVAL_S = 10
_QUESTIONS = {
    "appearance": Text(
        ": is the nameplate complete, do the controls work and bear their marks, is the finish sound, and does "
        "the manual give the specifications?",
        "：铭牌内容是否齐全，开关按钮是否完好且标记明确，表面是否无锈蚀缺陷，说明书是否给出技术指标？",
    ),
    "optics": Text(
        ": are the optics clean and undamaged, and is any sight clear, with its mark in the centre?",
        "：光学系统是否清洁无损伤，瞄准系统（如有）是否清晰且瞄准标记位于视场中心？",
    ),
    "insulation": Text(
        ": with a 500 V tester, measure the resistance between the mains terminals and the case.",
        "：请用 500 V 兆欧表测量电源端子与外壳之间的绝缘电阻。",
    ),
}
_WARM = Text(
    "Confirm that the reference, the thermometers and the meter have warmed up for as long as their manuals say.",
    "请确认参考标准、被检温度计和电测设备均已按规定时间预热。",
)


def plan(run: Run[RadiationJob]) -> Plan:
    job, points = run.job, sorted(run.job.method.points)
    yield ambient_step("start")
    for device in job.device:
        for item in job.items_for(device):
            key = f"{item}:{device.id}"
            if item == "insulation":
                yield Ask(
                    key=key,
                    text=text(device.short_name) + _QUESTIONS[item],
                    kind="number",
                    unit="MΩ",
                    plausible=(0, 1e7),
                )
            elif item != "repeatability":
                yield Ask(
                    key=key, text=text(device.short_name) + _QUESTIONS[item], kind="choice", choices=YES_NO
                )
    yield Ask(key="warmed-up", text=_WARM)
    repeated = [device for device in job.device if "repeatability" in job.items_for(device)]
    repeat_at = job.method.repeatability_point or points[len(points) // 2]
    prepared = set()
    for point in sorted({*points, *([repeat_at] if repeated else [])}):
        station = _Station(job, point)
        if station.source.id not in prepared:
            prepared.add(station.source.id)
            yield from station.emissivities()
        if point in points:
            yield from station.comparisons()
            if station.source.window:
                yield station.window()
        if repeated and point == repeat_at:
            yield station.repeat(repeated)
    yield ambient_step("end")


class _Station:
    """The sets that are taken at one point."""

    def __init__(self, job: RadiationJob, point: float) -> None:
        source, reference = job.source_at(point), job.reference_at(point)
        if source is None or reference is None:
            raise InputError("a radiation run needs a [[source]] and a [[standard]]")
        self._job, self._point, self._reference = job, point, reference
        self.source: Blackbody = source
        shared_axis = len(job.device) > 1 or not reference.contact
        self._aim_each = shared_axis if job.method.aim_each is None else job.method.aim_each

    def emissivities(self) -> Iterator[TakeSet]:
        adjustable = [device for device in self._job.device if device.sets_emissivity]
        value = self.source.emissivity or 1.0
        setting = Text(
            f"Set the emissivity of each thermometer that has the setting to {value:g}, the source's.",
            f"将有发射率调节功能的被检温度计的发射率设为 {value:g}，与辐射源相同。",
        )
        if adjustable:
            yield TakeSet(
                key=SetKey("emissivity", None, self.source.id),
                setup=Instruction("emissivity", setting, {"emissivity": value}),
                script=tuple(
                    Read((emissivity_channel(device),), row) for row, device in enumerate(adjustable, 1)
                ),
                tries=1,
            )

    def comparisons(self) -> Iterator[TakeSet]:
        """One set for the thermometers of one range, and one for each named range that holds the point."""
        groups: dict[str, list[Pyrometer]] = {}
        for device in self._job.device:
            for name in (device.switches and _ranges.holding(device, self._point)) or [""]:
                groups.setdefault(name, []).append(device)
        for name, devices in groups.items():
            # Reference, devices 1…n, devices n…1, reference
            there: list[Standard | Device] = [self._reference, *devices]
            reads = [(sensor, Read((sensor.id,), 1)) for sensor in there]
            yield self._set(
                "error", reads + [(sensor, Read((sensor.id,), 2)) for sensor in reversed(there)], name
            )

    def window(self) -> TakeSet:
        out = Text("Quickly move the window out of the line of sight.", "迅速将窗口移出视场。")
        back = Text("Put the window back.", "将窗口放回原位。")
        script: list[tuple[Standard | Device, Instruction | Read]] = []
        for device in self._job.device:
            script += [
                (device, Read((device.id,), 1, "closed")),
                (device, Instruction("window", out, {"state": "open"}, disturbs=False)),
                (device, Read((device.id,), 2, "open")),
                (device, Instruction("window", back, {"state": "closed"}, disturbs=False)),
            ]
        return self._set("window", script)

    def repeat(self, devices: Sequence[Pyrometer]) -> TakeSet:
        script: list[tuple[Standard | Device, Instruction | Read]] = [
            (
                device,
                Read((device.id,), row + 1, at_s=_REPEAT_INTERVAL_S * (turn * REPEATS + row)),
            )
            for turn, device in enumerate(devices)
            for row in range(REPEATS)
        ]
        return self._set("repeatability", script)

    def _set(
        self, item: str, actions: Sequence[tuple[Standard | Device, Instruction | Read]], series: str = ""
    ) -> TakeSet:
        """Builds a set, with instructions to put each thermometer in front of the source for its turn."""
        read = {sensor.id for sensor, _ in actions}
        script: list[Instruction | Read] = [
            self._switch(device, name)
            for device in self._job.device
            if device.id in read and (name := series or _ranges.first_at(device, self._point))
        ]
        in_place: Standard | Device | None = None if self._reference.contact else self._reference
        for sensor, action in actions:
            stays = sensor is self._reference and self._reference.contact
            if self._aim_each and not stays and sensor is not in_place:
                script.append(self._aim(sensor))
                in_place = sensor
            script.append(action)
        # A non-contact reference must see the source while the next point is awaited.
        if self._aim_each and not self._reference.contact and in_place is not self._reference:
            script.append(self._aim(self._reference))
        criterion = Criterion(window_s=600, band=BAND, span=steadiness(self.source, self._point))
        plateau = Plateau(
            source=self.source.id, point=self._point, reference=self._reference.id, criterion=criterion
        )
        return TakeSet(
            key=SetKey(item, self._point, series), plateau=plateau, setup=self._setup(), script=tuple(script)
        )

    def _switch(self, device: Pyrometer, name: str) -> Instruction:
        mention = self._job.channel(device).mention
        switch = Text(f"Switch {mention.en} to its range {name}.", f"将 {mention.zh} 切换至量程 {name}。")
        return Instruction(
            "aim", switch, {"probe": device.id, "name": device.short_name, "range": name}, disturbs=False
        )

    def _aim(self, sensor: Standard | Device) -> Instruction:
        name = self._job.channel(sensor).mention
        aim = Text(
            f"Bring {name.en} before the source, aimed at the target's centre.",
            f"将 {name.zh} 移至辐射源前，瞄准靶心。",
        )
        return Instruction("aim", aim, {"probe": sensor.id, "name": sensor.short_name}, disturbs=False)

    def _setup(self) -> Instruction:
        name, where = self._job.channel(self._reference).mention, self.source.mention
        if self._reference.contact:
            reference = Text(
                f"Put the tip of {name.en} where it shows the target's temperature in {where.en}. ",
                f"将 {name.zh} 的工作端置于 {where.zh} 中代表靶面温度的位置。",
            )
        else:
            reference = Text(
                f"Aim and focus {name.en} on the target's centre in {where.en}, through the aperture. ",
                f"使 {name.zh} 经小孔光阑瞄准 {where.zh} 的靶心并调焦。",
            )
        devices = Text(
            "Mount each thermometer at its working distance and aim it at the centre, by its sight or else by "
            "seeking its highest reading behind the aperture.",
            "按测量距离安装各被检温度计并瞄准靶心：有瞄准系统的用其瞄准，没有的在小孔光阑后微调至示值最大。",
        )
        window = Text(" The window is in place.", "窗口处于原位。") if self.source.window else ""
        return Instruction(
            "blackbody", reference + devices + window, {"source": self.source.id, "probe": self._reference.id}
        )
