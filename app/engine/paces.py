"""What the cart has learnt of its sources' heating, cooling and settling. Losing it costs only a poorer forecast."""

import contextlib
from pathlib import Path

import msgspec

from app.system import _checked as checked
from procedures.job import Job
from procedures.pace import Pace, Timing

PACES_FORMAT = 1
_MOST_TIMINGS, _MOST_SOURCES = 90, 200


class _Stored(msgspec.Struct):
    format: int = PACES_FORMAT
    sources: dict[str, list[Timing]] = {}


class Paces:
    def __init__(self, data: Path | None, job: Job, simulated: bool = False) -> None:
        self._path = data / "paces.json" if data else None
        self._stored = _Stored()
        if self._path:
            with contextlib.suppress(OSError, checked.DamagedError):
                self._stored = checked.read_json(self._path, _Stored) or self._stored
        self._keys, self._paces = {}, {}
        for source in job.sources:
            # Keyed by model, as each job brings another dry block, and by procedure, which decides the settling time.
            known = job.find_sensor(source.id) or source
            self._keys[source.id] = key = (
                f"{'SIM ' * simulated}{job.procedure} {known.model or known.short_name}"
            )
            self._paces[source.id] = Pace(source, self._stored.sources.get(key, []))

    def of(self, source: str) -> Pace:
        return self._paces[source]

    @property
    def learnt(self) -> object:
        """A value that changes whenever the forecast would change."""
        return [(len(pace.timings), pace.under_way) for pace in self._paces.values()]

    def save(self) -> None:
        sources = self._stored.sources
        for name, pace in self._paces.items():
            sources.pop(self._keys[name], None)
            sources[self._keys[name]] = pace.timings[-_MOST_TIMINGS:]
        if self._path and self._stored.format == PACES_FORMAT:
            with contextlib.suppress(OSError):
                checked.write(
                    self._path,
                    msgspec.json.encode(_Stored(sources=dict(list(sources.items())[-_MOST_SOURCES:]))),
                )
