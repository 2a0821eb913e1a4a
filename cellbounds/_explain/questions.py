"""What weights and whole groups ask of a cell, and why a group of unknown size is given away."""

import numpy as np

from .._model.evidence import NO_WITNESS
from .._model.groups import open_groups
from .._model.outcome import Outcome
from .._numerics.arrays import LOWER, UPPER
from .._release.records import NOT_KNOWN
from .._release.small_counts import are_small
from .._release.universe import count_respondents
from .._report import wording
from .citations import citations
from .derivation import of_a_column

_MOST_DERIVED = 3  # of the group's other levels


def on_the_weights(outcome: Outcome, cell: int) -> list[str]:
    release, key = outcome.model.release, outcome.model.cells.keys[[cell]]
    if release.respondents is None or count_respondents(release.lattice, key)[0] or not are_small(release, key)[0]:
        return []
    count = int(release.respondents.values_in(release.lattice, key)[0])
    mean = release.show(outcome.model.requirement.value[cell] / count, digits=6)
    return [f"It is the weighted total of {wording.plural(count, 'respondent')}, of a mean weight of {mean}."]


def on_its_groups(outcome: Outcome, cell: int) -> list[str]:
    release, key = outcome.model.release, outcome.model.cells.keys[cell]
    groups, lattice, lines = release.groups, release.lattice, []
    for own in () if groups is None else np.flatnonzero(groups.cells == key).tolist():
        assert groups is not None
        variable = release.variables[groups.axes[own]]
        whole = lattice.moved(groups.cells[[own]], int(groups.axes[own]), variable.total)[0]
        lines.append(
            f"{variable.name} is confidential, so nobody may be able to prove that it holds "
            f"{release.policy.max_share}% of its group, which is {lattice.describe(whole)}."
        )
        lines += [] if groups.sizes[own] == NOT_KNOWN else [f"  {each}" for each in citations(release, whole)[:1]]
    return lines


def on_groups_of_unknown_size(outcome: Outcome, cell: int, *, may_solve: bool) -> list[str]:
    groups, found, lines = open_groups(outcome.model), outcome.evidence.groups, list[str]()
    if groups is None or found is None:
        return lines
    outer, model = outcome.evidence.brackets.outer, outcome.model
    is_ruled_out = groups.are_ruled_out(outer)
    for own in np.flatnonzero(groups.keys == model.cells.keys[cell]).tolist():
        group, rest = model.lattice.describe(model.keys[groups.sizes[own]]), groups.rest_of(own)
        if found.witness[own] != NO_WITNESS:
            lines += ["", f"A table was checked that agrees with everything published, and gives it less of {group}."]
        elif is_ruled_out[own]:
            least, others, size = (
                outer[LOWER, groups.cells[own]],
                outer[UPPER, rest].sum(),
                outer[UPPER, groups.sizes[own]],
            )
            is_by_the_rest = least + others <= size
            bound = (
                f"the rest of {group} is at most {model.release.show(others)}"
                if is_by_the_rest
                else f"{group} is at most {model.release.show(size)}"
            )
            lines += ["", f"It is at least {model.release.show(least)}, and {bound}."]
            for column in (rest if is_by_the_rest else groups.sizes[[own]])[:_MOST_DERIVED].tolist():
                _, first, *more = of_a_column(outcome, column, UPPER, may_solve=may_solve)
                lines += [f"{model.lattice.describe(model.keys[column])}. {first}", *more]
        elif found.is_exhausted[own]:
            lines += ["", f"A solver found that no table gives it less of {group}. That has no certificate."]
    return lines
