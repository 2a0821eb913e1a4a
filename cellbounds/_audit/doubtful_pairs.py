"""Pairs of levels that may be impossible, on evidence too thin to tell. They matter only if a verdict turns on them."""

from dataclasses import replace

from .._errors import InputError, NoTableError
from .._model.model import Model, build_model
from .._model.outcome import Outcome
from .._model.settings import Cells, Method, Settings
from .._release.cautions import Caution, Doubt
from .._release.records import Release
from .._search.records.earlier import EditCollection
from .._tabulate.pairs.finder import variables_of
from .._workers.pool import Workers
from . import stages

_SETTINGS = Settings(cells=Cells.SENSITIVE, verdicts_only=True)


def weighed(outcome: Outcome, workers: Workers, seconds: float, edits: EditCollection | None) -> Model:
    """Its model, with a caution if it is safe but a second audit, with those pairs impossible too, is not."""
    release = outcome.model.release
    if not release.doubtful_pairs or outcome.overall != "safe" or Doubt.THIN_PAIRS in release.accepted:
        return outcome.model
    stricter = replace(release, tables=(*release.tables, *release.doubtful_pairs))
    is_by_records = outcome.model.settings.method == Method.RECORDS
    settings = replace(_SETTINGS, method=Method.RECORDS) if is_by_records else _SETTINGS
    if _stays_safe(stricter, settings, workers, seconds, edits):
        return outcome.model
    mend = (
        'State those that can\'t occur as a [[prior]] with max = 0, or set empty_pairs = "impossible" under [data].'
        if release.data is not None
        else 'If they measure the same, set related = ["OTHER"] under [variables.NAME]; if not, related = false.'
    )
    caution = Caution(
        Doubt.THIN_PAIRS,
        f"these variables may be related: {variables_of(release, release.doubtful_pairs)}. The release is shown to be "
        f"safe only if an outsider can't rule out any pair of their levels. {mend}",
    )
    return replace(outcome.model, release=replace(release, cautions=(*release.cautions, caution)))


def _stays_safe(
    release: Release, settings: Settings, workers: Workers, seconds: float, edits: EditCollection | None
) -> bool:
    try:
        return stages.solve(build_model(release, settings), workers, seconds, edits).overall == "safe"
    except NoTableError:  # the printed numbers show that the pairs are possible
        return True
    except InputError:  # it is over a limit
        return False
