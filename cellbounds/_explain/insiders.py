"""Which rule a cell fails, and how an insider breaks it."""

import numpy as np

from .._arrays import LOWER, UPPER
from .._model.evidence import EXHAUSTED
from .._model.facts import Facts
from .._model.outcome import Outcome
from .._report import wording
from .citations import citations

_LINES = 20


def on_the_rule(outcome: Outcome, cell: int) -> list[str]:
    release, key = outcome.model.release, outcome.model.listing.keys[[cell]]
    if release.risks is None or (number := release.risks.find(key)[0]) < 0:
        return []
    tops = release.risks.tops
    largest = " and ".join(release.show(each) for each in tops.largest[:2, number] if each)
    contributors = wording.plural(int(tops.counts[number]), "contributor")
    leading = f", and the largest give {largest}" if tops.counts[number] > 1 else ""
    return [f"It fails {wording.rule_of(outcome, cell)}: it has {contributors}{leading}."]


def on_insiders(outcome: Outcome, cell: int) -> list[str]:
    """The insider's own knowledge, and the published numbers, from which its bound follows."""
    model, insiders = outcome.model, outcome.evidence.insiders
    if insiders is None or not model.listing.sensitive[cell]:
        return []
    if (breach := outcome.breaches[cell]) < 0:
        is_cleared = model.listing.keys[cell] in insiders.cleared
        return (
            ["", "No insider can break it: for each, a table that fits what it knows was checked."]
            if is_cleared
            else []
        )
    lines = ["", wording.breach_of(outcome, cell)]
    proofs = [proof for proof in insiders.breaches.proofs[:, breach].tolist() if proof >= 0]
    if EXHAUSTED in insiders.breaches.proofs[:, breach]:
        return [*lines, "That rests on a solver's exhausted search, with no certificate."]
    facts, release, truth = model.form, model.release, model.truth
    assert isinstance(facts, Facts) and truth is not None
    target, used = model.reach.columns[cell], dict[int, int]()
    for proof in proofs:
        dual = insiders.duals.take(np.array([proof]))
        terms = dual.weights @ facts.matrix[dual.rows].tocsr()
        used |= {column: terms[column] for column in np.flatnonzero(terms[: len(facts.keys)]).tolist()}
    contributor, risks = int(insiders.breaches.contributors[breach]), release.risks
    parts = insiders.known.parts[:, [contributor]].tocoo()
    own = dict(zip(model.columns(insiders.known.keys[parts.row]).tolist(), parts.data.tolist()))
    lone = [] if risks is None else risks.keys[(risks.tops.counts == 1) & (risks.tops.leader == contributor)]
    alone = set(model.columns(np.asarray(lone, dtype=release.lattice.dtype)).tolist())
    known, published = [], []
    for column in (each for each in used if each != target):
        name, ends = release.lattice.describe(facts.keys[column]), (outcome.evidence.low, outcome.evidence.high)
        if column in alone:
            known.append(f"{name} is {release.show(truth[column])}, since it is alone there")
        elif column in own and own[column] > ends[LOWER][column] and (used[column] < 0 or len(proofs) > 1):
            known.append(f"{name} is at least {release.show(own[column])}, its own part")
        elif cited := citations(release, facts.keys[column]):
            published += cited
        elif (end := ends[UPPER if used[column] > 0 else LOWER][column]) > 0:
            published.append(
                f"{name} is at {'most' if used[column] > 0 else 'least'} {release.show(end)}, as follows from the rest"
            )
    lines += ["It knows that:", *(f"  {line}" for line in wording.abridged(known, _LINES))]
    return [*lines, "and adds and subtracts:", *(f"  {line}" for line in wording.abridged(published, _LINES))]
