"""Runs the checks of a stored audit on the workers."""

import time
import uuid
from dataclasses import dataclass
from pathlib import Path

from .._store.results import check_format
from .._verify.pieces import Remarks, Survey, check_stored, survey_stored
from .workers import Crash, Workers

_WORTH_A_CLUSTER = 8.0  # seconds of checks that seem to be left


@dataclass(frozen=True)
class Verification:
    """What `verify` found. True if all of the audit holds."""

    faults: tuple[str, ...]
    cells: int = 0
    witnesses: int = 0
    certificates: int = 0
    without_certificate: int = 0  # bounds that rest on a solver's exhausted search
    missing_inputs: int = 0  # files that are gone, for which the store's copy of the release was used
    notes: tuple[str, ...] = ()  # what holds, but should be known: cautions, or that the rule has changed since

    def __bool__(self) -> bool:
        return not self.faults


def verify_folder(folder: Path, workers: Workers) -> Verification:
    check_format(folder)
    if workers.client is not None and workers.share(workers.count) == 1:  # so that only one worker reads the store
        (found,) = workers.each(_verify_alone, [(folder.resolve(),)])
        return found if isinstance(found, Verification) else Verification(_remarks("store", found).faults)
    where = str(folder.resolve()), uuid.uuid4().hex
    (survey,) = workers.each(survey_stored, [where])
    if not isinstance(survey, Survey):
        return Verification(_remarks("store", survey).faults)
    waiting, results, begun = [(*where, *piece) for piece in survey.pieces], [], time.monotonic()
    while waiting and workers.can_grow:
        results += workers.each(check_stored, [waiting.pop()])
        if (time.monotonic() - begun) / len(results) * len(waiting) > _WORTH_A_CLUSTER and len(waiting) > 4:
            workers.grow()
    results = [*workers.each(check_stored, waiting), *reversed(results)]
    remarks = [_remarks(name, result) for (name, _, _), result in zip(survey.pieces, results)]
    return Verification(
        faults=tuple(dict.fromkeys(fault for each in remarks for fault in each.faults)),
        cells=survey.cells,
        witnesses=survey.witnesses,
        certificates=survey.duals,
        without_certificate=survey.exhausted,
        missing_inputs=survey.missing_inputs,
        notes=tuple(dict.fromkeys(note for each in remarks for note in each.notes)),
    )


def _verify_alone(folder: Path) -> Verification:
    return verify_folder(folder, Workers())


def _remarks(name: str, result: Remarks | Crash) -> Remarks:
    """A check that fails to run has not passed."""
    if isinstance(result, Crash):
        return Remarks(faults=(f"the check of the {name} could not be completed ({result.where})",))
    return result
