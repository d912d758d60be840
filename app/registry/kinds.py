"""The kinds of entry, and the schema of each."""

import functools
import string
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, get_type_hints

import msgspec
from msgspec import Meta

from procedures import procedure as procedures
from procedures._laboratory import ProcedureName
from procedures.entries import Duty
from procedures.equipment import Connection, Id, Interrogator, Meter, Source, Standard, Traceable
from procedures.errors import InputError
from procedures.job import IcePoint, Laboratory, Party
from procedures.schema import Celsius, Positive, Strict
from procedures.text import Text, Words

_CheckMethod = Literal["ice-point", "triple-point", "comparison"]
Role = Literal["calibrator", "checker", "approver", "administrator"]

_Png = Annotated[bytes, Meta(max_length=300_000)]

LABORATORY = "laboratory"
SINGLE = (LABORATORY, "ice_point")  # kinds with one entry, whose id is their name
NUMBERING = "{cart}-{year}-{serial:04}"


def check_numbering(pattern: str, sole_issuer: bool = False) -> None:
    """With the cart's id and its count in every number, no two carts can give the same one."""
    try:
        parts = list(string.Formatter().parse(pattern))
    except ValueError:
        parts = []
    fields = [(name, spec) for _, name, spec, _ in parts if name is not None]
    allowed = {
        ("cart", ""),
        ("year", ""),
        ("month", ""),
        ("serial", ""),
        *(("serial", f"0{n}") for n in range(1, 10)),
    }
    if not set(fields) <= allowed or any(part[3] for part in parts) or "serial" not in dict(fields):
        raise InputError(
            "numbering needs {cart} and {serial} or {serial:04}, and may have {year} and {month}"
        )
    if "cart" not in dict(fields) and not sole_issuer:
        raise InputError(
            Text(
                "numbering needs {cart}, or two carts could give one number; if this cart alone issues, "
                "set sole_issuer (Only this cart issues) first",
                "编号规则须含 {cart}，否则两台校准车可能给出相同编号；若只有本机签发证书，请先选择“仅本机签发证书”",
            )
        )
    if pattern.lstrip().upper().startswith("SIM") or not pattern.isprintable():
        raise InputError(
            "numbering may not begin with SIM, which marks simulated records, or hold control characters"
        )


class LaboratoryEntry(Laboratory, frozen=True, kw_only=True):
    id: Literal["laboratory"] = "laboratory"
    # These are not copied into a job, so that only an issue can put them on a document.
    mark: _Png = b""  # of accreditation
    seal: _Png = b""  # 专用章
    verification_seal: _Png = b""  # 检定专用章, where the laboratory has one beside the other
    edge_seal: bool = False  # the seal is also cut across the pages' edges (骑缝章)
    numbering: Annotated[str, Meta(max_length=50)] = NUMBERING
    sole_issuer: bool = False  # no other cart issues for the laboratory, so `numbering` needs no {cart}
    leave_readings_out: bool = False  # of the certificates' PDFs
    calibrator_may_check: bool = False
    calibrator_may_approve: bool = False
    checker_may_approve: bool = False
    warn_days: Annotated[int, Meta(ge=0, le=366)] = 30  # before a certificate expires or an item is due

    def __post_init__(self) -> None:
        check_numbering(self.numbering, self.sole_issuer)

    def may_share(self, earlier: Duty, later: Duty) -> bool:
        if later == "checker":
            return self.calibrator_may_check
        return self.calibrator_may_approve if earlier == "calibrator" else self.checker_may_approve


class Person(Strict, frozen=True, kw_only=True):
    _titles: ClassVar[dict[str, Text]] = {"name": Text("Name", "姓名")}

    id: Id
    name: Words
    title: Words = ""  # printed with an approver's name
    roles: Annotated[tuple[Role, ...], Meta(min_length=1)]
    signs_for: tuple[ProcedureName, ...] = ()  # the procedures that an approver may approve; all, if empty
    signature: _Png = b""


class Customer(Party, frozen=True, kw_only=True):
    id: Id
    contact: str = ""
    phone: str = ""


class Hygrometer(Traceable, frozen=True, kw_only=True):
    instrument: Connection | None = None


class IcePointEntry(IcePoint, frozen=True, kw_only=True):
    id: Literal["ice_point"] = "ice_point"


class _CheckPlan(Strict, frozen=True, kw_only=True):
    """How the standard with this id is checked between its calibrations."""

    _titles: ClassVar[dict[str, Text]] = {
        "method": Text("Method", "核查方法"),
        "interval_months": Text("Interval / months", "核查间隔 / 月"),
        "source": Text("Heat source", "热源"),
    }

    id: Id
    method: _CheckMethod
    limit: Positive  # of its deviation, °C
    interval_months: Annotated[int, Meta(ge=1, le=60)] = 3
    # Of a comparison
    against: str = ""
    source: str = ""
    point: Celsius | None = None

    def __post_init__(self) -> None:
        if self.method == "comparison" and not (self.against and self.source and self.point is not None):
            raise InputError("a comparison needs against, source and point")
        if self.against == self.id:
            raise InputError("a standard cannot be compared with itself")


class Template(Strict, frozen=True, kw_only=True):
    id: Id
    name: Words
    job: dict[str, Any]  # as a job file has it; a job that names the template adds the rest


def member_type(procedure: str, table: str) -> Any:
    """The schema of one [[device]] or [[source]] in this procedure's jobs."""
    return get_type_hints(procedures.find(procedure).job_type)[table].__args__[0]


@functools.cache
def item_type(procedure: str) -> Any:
    own: list[Any] = [
        ("procedure", str),
        ("customer", Id),
        ("interval_months", Annotated[int, Meta(ge=1, le=120)], 12),
    ]
    return msgspec.defstruct(
        "Item", own, bases=(member_type(procedure, "device"),), frozen=True, kw_only=True
    )


@functools.cache
def source_type() -> Any:
    """One furnace may serve several procedures, so its entry has room for what each wants to know."""
    more: dict[str, Any] = {
        field.name: (field.name, field.type, field.default)
        for name in procedures.names()
        for field in msgspec.structs.fields(member_type(name, "source"))
        if field.name not in Source.__struct_fields__
    }
    return msgspec.defstruct("AnySource", list(more.values()), bases=(Source,), frozen=True, kw_only=True)


def _item_schema(value: dict[str, Any]) -> Any:
    if value.get("procedure") not in procedures.names():
        raise InputError(f"an item's procedure must be one of {', '.join(procedures.names())}")
    return item_type(value["procedure"])


@dataclass(frozen=True)
class Kind:
    name: str
    title: Text
    schema: Callable[[dict[str, Any]], Any]
    guarded: bool = False  # results or signatures depend on it, so only an administrator changes it


KINDS = {
    kind.name: kind
    for kind in (
        Kind(LABORATORY, Text("Laboratory", "实验室"), lambda _: LaboratoryEntry, guarded=True),
        Kind("person", Text("People", "人员"), lambda _: Person, guarded=True),
        Kind("customer", Text("Customers", "委托单位"), lambda _: Customer),
        Kind("item", Text("Items", "样品"), _item_schema),
        Kind("standard", Text("Standards", "标准器"), lambda _: Standard, guarded=True),
        Kind("meter", Text("Meters", "电测仪表"), lambda _: Meter, guarded=True),
        Kind("source", Text("Heat sources", "热源"), lambda _: source_type(), guarded=True),
        Kind("interrogator", Text("Interrogators", "解调仪"), lambda _: Interrogator, guarded=True),
        Kind("hygrometer", Text("Ambient sensors", "温湿度计"), lambda _: Hygrometer, guarded=True),
        Kind("ice_point", Text("Ice point", "参考端冰点"), lambda _: IcePointEntry, guarded=True),
        Kind("template", Text("Job templates", "任务模板"), lambda _: Template),
        Kind("check_plan", Text("Intermediate checks", "期间核查"), lambda _: _CheckPlan, guarded=True),
    )
}


def find_kind(name: str) -> Kind:
    name = "person" if name == "people" else name.removesuffix("s")
    if name not in KINDS:
        raise InputError(f"the registry has no kind “{name}”; it has {', '.join(KINDS)}")
    return KINDS[name]
