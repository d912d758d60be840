"""The budget of an indication (JJG 415-2001, Appendix E), in °C."""

from msgspec.structs import replace

from procedures import inputs as names
from procedures._editions import NEWEST
from procedures.equipment import value_at
from procedures.inputs import Inputs
from procedures.metrology._curves import signal_curve
from procedures.metrology.budget import Budget, Line
from procedures.metrology.its90 import KELVIN
from procedures.radiation._emissivity import C2 as C2
from procedures.radiation._emissivity import excess
from procedures.radiation.indication import Indication, nominal_slope
from procedures.radiation.job import Pyrometer, RadiationJob
from procedures.text import Text

PROBABILITY = 0.95

STABILITY = Text("source stability", "辐射源控温不稳定")
EMISSIVITY = Text("source emissivity", "辐射源发射率偏离 1")
UNIFORMITY = Text("target uniformity", "靶面不均匀")
TARGET = Text("target to reference", "靶面与标准器的温差")
OUTPUT_METER = Text("meter on the output", "输出信号的电测设备")
WINDOW = Text("window correction", "窗口修正")
_FIXED = Text("allowance for the fixed emissivity", "固定发射率修正")
_CHARACTERISTIC = Text("interpolation of the characteristic", "标称特性内插")
# The relative uncertainty assumed for a band's effective wavelength
_WAVELENGTH_DOUBT = 0.15

# The regulation's relative uncertainties of 10, 20 and 25 % in each line's u, as degrees of freedom
_DOF = {
    names.CERTIFICATE: 50.0,
    STABILITY: 50.0,
    UNIFORMITY: 12.5,
    TARGET: 12.5,
    EMISSIVITY: 8.0,
    names.RESOLUTION: 8.0,
    names.METER: 8.0,
    OUTPUT_METER: 8.0,
}


def emissivity_effect(wavelength_um: float, celsius: float, emissivity: float) -> float:
    return wavelength_um * (celsius + KELVIN) ** 2 * abs(1 - emissivity) / C2


def known_inputs(
    job: RadiationJob, device: Pyrometer, point: float, seen_change: float = 0.0, edition: int = NEWEST
) -> Inputs:
    """`seen_change` is how far the reference moved within the set."""
    known, standard, source = Inputs(job, point, _DOF, edition), job.reference_at(point), job.source_at(point)
    of_source = f"in source “{source.id}”" if source else "of a [[source]] in a job"
    known.reference(standard)
    if standard and standard.drift is not None:
        known.drift(standard)
    fluctuation = value_at(source.fluctuation, point) if source else None
    known.rectangular(
        STABILITY,
        None if fluctuation is None else max(fluctuation, seen_change) / 2,
        f"fluctuation {of_source}",
    )
    effect = None
    if source and source.emissivity and device.wavelength_um:
        effect = emissivity_effect(device.wavelength_um, point, source.emissivity)
    known.rectangular(
        EMISSIVITY, effect, f"emissivity {of_source}, and wavelength_um in device “{device.id}”"
    )
    known.uniformity(UNIFORMITY)
    if standard and standard.contact:
        known.rectangular(
            TARGET, source.target_to_reference if source else None, f"target_to_reference {of_source}"
        )
    if device.output == "°C" or device.resolution:
        known.resolution(device)
    if device.output != "°C" and device.characteristic:
        known.meter(
            OUTPUT_METER, device, nominal_slope(device, point, edition), device.signal(point, edition)
        )
        if edition >= 2 and (doubt := signal_curve(device.characteristic).doubt(point)) > 0.01:
            known.rectangular(_CHARACTERISTIC, doubt)
    usual, longer = (excess(job, device, point, 23.0, stretch) for stretch in (1, 1 + _WAVELENGTH_DOUBT))
    if usual is not None and longer is not None:
        known.rectangular(_FIXED, longer - usual)
    if "repeatability" not in job.items_for(device) and not device.repeatability:
        known.add(
            names.REPEATABILITY,
            None,
            f"the maker's repeatability in device “{device.id}”, as none is measured",
        )
    return known


def inputs(
    job: RadiationJob,
    device: Pyrometer,
    indication: Indication,
    scatter: tuple[float, int] | None,
    edition: int = NEWEST,
) -> Inputs:
    """`scatter` is the measured repeatability and its degrees of freedom; without it the maker's figure serves."""
    found = known_inputs(
        job, device, indication.point, max(indication.references) - min(indication.references), edition
    )
    size, dof = scatter or (device.repeatability, None)
    if size is not None:
        found.add(names.REPEATABILITY, Line(name=names.REPEATABILITY, u=size, dof=dof))
        if indication.window is not None:
            found.add(WINDOW, Line(name=WINDOW, u=size * 2**0.5, dof=dof))
    elif "repeatability" in job.items_for(device):
        found.add(names.REPEATABILITY, None, "readings of the item repeatability")
    return found


def in_output_unit(budget: Budget, indication: Indication) -> Budget:
    if indication.unit == "°C":
        return budget
    lines = [
        replace(one, sensitivity=one.sensitivity * indication.slope, unit=one.unit or "°C")
        for one in budget.line
    ]
    return replace(budget, line=tuple(lines), unit=indication.unit)
