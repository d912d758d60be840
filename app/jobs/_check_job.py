"""Makes the job of an intermediate check from the registry's plan for it."""

from pathlib import Path

import msgspec

from app.jobs import _against_registry as against_registry
from app.jobs.references import _fill_equipment
from app.registry.kinds import _CheckPlan
from app.registry.registry import Registry, Value
from hal.files import toml
from procedures._intermediate import FIXED_POINTS, CheckJob, refuse_unfit
from procedures.errors import InputError
from procedures.text import Text


def check_job(data: Path, standard: str, person: str) -> CheckJob:
    """The standard being checked may be blocked or expired, but not the one that it is compared with."""
    registry = Registry(data)
    registry.get("standard", standard)
    if standard not in registry.values("check_plan"):
        raise InputError(
            Text(
                f"“{standard}” has no plan for its checks; an administrator sets one: "
                f"calcart registry set check_plan {standard} method=ice-point limit=0.02",
                f"“{standard}”尚无期间核查计划，请管理员先行设置",
            )
        )
    plan = msgspec.convert(registry.get("check_plan", standard), _CheckPlan)
    terms: Value = {
        "method": plan.method,
        "limit": plan.limit,
        "point": FIXED_POINTS.get(plan.method, plan.point),
    }
    terms |= {"person": person, "name": registry.get("person", person)["name"]} if person else {}
    document: Value = {"standard": [standard], "check": terms}
    if plan.method == "comparison":
        document |= {"standard": [standard, plan.against], "source": [plan.source]}
    _fill_equipment(document, registry, CheckJob)
    job = toml.convert(document, CheckJob, f"check_plan “{standard}”")
    refuse_unfit(job)
    against_registry.check_run(data, msgspec.structs.replace(job, standard=job.standard[1:]))
    return job
