"""The choices of a release, from its model with all hidden that may be."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..._arrays import LOWER, UPPER, Array, as_float, distinct, locate, offsets
from ..._model.facts import Facts, build_facts
from ..._model.insiders import insiders_of
from ..._model.layout import lay_out
from ..._model.listing import list_cells
from ..._model.model import Model
from ..._model.settings import Cells, Method, Settings
from ..._release import limits
from ..._release.contributions import NOBODY
from ..._release.lines import hidden_lines
from ..._release.records import Release, Shown
from ..insiders.problem import attacked_cells
from .choices import ALWAYS, IF_CHOSEN, Choices, Needs


def model_of(release: Release, *, safe: Array) -> Model:
    """With one block, wherever base cells would have to be judged from several. The `safe` keys are not listed."""
    for method in (Method.AUTO, Method.SOLVER):
        layout = lay_out(release, settings := Settings(cells=Cells.SENSITIVE, method=method))
        model = Model(
            release, settings, list_cells(release, settings.cells, layout), layout, build_facts(release, layout)
        )
        if len(layout.blocks) == 1 or not len(model.reach.lifted):
            break
    return model.reporting(~np.isin(model.listing.keys, safe))


def choices_of(model: Model, start: Release, *, keys: Array, costs: Array) -> Choices:
    """`start` is the release before any choice, and `model` that with all of these `keys` hidden."""
    facts, truth = model.form, model.truth
    assert isinstance(facts, Facts) and truth is not None
    limits.check_terms(facts.matrix.nnz, start.source, "to protect it, the facts", limits.SOLVER_TERMS)
    matrix, printed = facts.matrix.tocsr(), np.array([facts.low, facts.high])
    for table in start.published_tables:
        columns = model.columns(table.keys)
        printed[LOWER, columns] = np.maximum(printed[LOWER, columns], table.low)
        printed[UPPER, columns] = np.minimum(printed[UPPER, columns], table.high)
    by_column, is_choice = np.zeros(model.width), np.zeros(model.width, dtype=bool)
    by_column[model.columns(keys)], is_choice[model.columns(keys)] = costs, True
    lines = _lines(model, start)
    return Choices(
        matrix=matrix[matrix.astype(bool) @ facts.loose == 0],
        whole=start.whole,
        policy=start.policy,
        values=truth,
        printed=as_float(printed) - truth,
        hidden=as_float(np.array([facts.low, facts.high])) - truth,
        is_choice=is_choice,
        costs=by_column,
        needs=_needs(model, truth),
        parts=_parts(model, lines),
        lines=lines,
    )


def _needs(model: Model, truth: Array) -> Needs:
    listing, reach = model.listing, model.reach
    columns, is_spread = reach.columns.copy(), np.zeros(len(listing.keys), dtype=bool)
    columns[reach.lifted], is_spread[reach.lifted] = reach.blocks[0], reach.spread

    def greatest(asked: Array) -> Array:
        by_column, judged = np.zeros(model.width), listing.sensitive & (columns >= 0)
        np.maximum.at(by_column, columns[judged], asked[judged])
        return by_column

    # A base cell that is spread over an unpublished variable is anything from zero up to the cell that holds it.
    rise = np.ceil(np.where(is_spread, np.maximum(listing.up_to, listing.width), listing.up_to)) - truth[columns]
    fall, width = truth[columns] - np.floor(listing.down_to), np.ceil(np.maximum(listing.width, listing.unpinned))
    needs = Needs(
        rise=greatest(rise),
        fall=greatest(np.where(is_spread, 0, fall)),
        width=greatest(np.where(is_spread, 0, width)),
        relative_width=greatest(np.where(is_spread, 0, truth[columns] * listing.width_percent / 100)),
        is_attacked=np.zeros(model.width, dtype=bool),
        leader=np.full(model.width, NOBODY),
        against_any=np.zeros(model.width),
        beyond_own=np.full(model.width, -np.inf),
    )
    if model.release.policy.insiders:
        cells, leaders, levels = attacked_cells(model)
        columns = model.columns(cells)
        needs.is_attacked[columns], needs.leader[columns] = True, leaders
        needs.against_any[columns] = [math.ceil(each.against_any) for each in levels]
        needs.beyond_own[columns] = [
            -np.inf if each.beyond_own is None else math.ceil(each.beyond_own) for each in levels
        ]
    return replace(needs, width=np.where(needs.width > needs.rise + needs.fall, needs.width, 0))


def _lines(model: Model, start: Release) -> sparse.csr_array:
    """Only a line that holds a sensitive cell can be sensitive as a whole."""
    release, found = model.release, dict[tuple[tuple[int, ...], tuple[int, ...]], None]()
    if release.risks is not None and release.policy.insiders:
        sensitive = set(release.risks.keys.tolist())
        for table, before in zip(release.published_tables, start.published_tables):
            always = set(before.keys[before.shown == Shown.HIDDEN].tolist())
            for cells in hidden_lines(release.lattice, table):
                if not sensitive.isdisjoint(cells):
                    found[cells, tuple(ALWAYS if cell in always else IF_CHOSEN for cell in cells)] = None
    keys = np.array([cell for cells, _ in found for cell in cells], dtype=release.lattice.dtype)
    kinds = np.array([kind for _, kinds in found for kind in kinds], dtype=np.int8)
    starts = offsets([len(cells) for cells, _ in found])
    return sparse.csr_array((kinds, model.columns(keys), starts), shape=(len(found), model.width))


def _parts(model: Model, lines: sparse.csr_array) -> sparse.csr_array:
    """For base cells, sensitive cells and the cells of lines. A person is known only to be in a base cell."""
    release = model.release
    if not release.policy.insiders:
        return sparse.csr_array((model.width, 0), dtype=np.int64)
    contributions = insiders_of(release)
    keys = contributions.keys
    if release.risks is not None:
        keys = distinct(np.concatenate([keys, release.risks.keys, model.keys[lines.indices]]))
    pooled = (release.lattice.covering(keys, contributions.keys) @ contributions.parts).tocoo()
    columns = locate(model.keys, keys)[pooled.row]
    return sparse.csr_array((pooled.data, (columns, pooled.col)), shape=(model.width, pooled.shape[1]))
