"""Taking over the characteristics that an earlier run measured on the same model."""

from typing import Any

from procedures.dry_block import results
from procedures.dry_block.job import CHARACTERISTICS, DryBlockJob
from procedures.errors import InputError
from procedures.run import Run
from procedures.text import Text


def take_over(earlier: Run[DryBlockJob], number: str, model: str, items: list[str] | None) -> dict[str, Any]:
    """The table `method.earlier`, with these items or with all that were measured."""
    theirs = earlier.job.block.model
    if not model or model.casefold() != theirs.casefold():
        raise InputError(
            Text(
                f"{number} studied the model “{theirs}”, not “{model}”",
                f"{number} 的型号为“{theirs}”，不是“{model}”",
            )
        )
    evaluation = results.evaluate(earlier)
    measured = {
        str(item): [[result.point, round(result.value, 6)] for result in found]
        for item in CHARACTERISTICS
        if (found := evaluation.of(item))
    }
    lacking = [item for item in items or () if item not in measured]
    if lacking or not measured:
        what = ", ".join(lacking or CHARACTERISTICS)
        raise InputError(Text(f"{number} did not measure {what}", f"{number} 未测量 {what}"))
    return {"study": number, **{item: measured[item] for item in items or measured}}
