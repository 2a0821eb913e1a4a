"""Gathers each variable's labels from every file, and numbers them."""

import itertools
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from ..._errors import InputError, suggest
from ..._numerics.arrays import Array
from ..._release.lattice import Variable
from ..keys.groupings import RunningSteps
from ..keys.spec import VariableSpec
from ..text import clean, fold
from .hierarchy import bottom_up
from .nesting import Edges


class Levels:
    """One variable while its files are read. `variable` closes it."""

    def __init__(
        self,
        name: str,
        spec: VariableSpec,
        edges: Edges,
        *,
        own_edges: Edges,
        other_totals: list[str],
        hierarchy_names_total: bool,
        steps: RunningSteps | None = None,
    ) -> None:
        """With `steps`, it is a running total."""
        self.steps = steps
        if steps is not None:
            edges = [*itertools.pairwise(steps.largest_first)]
        elif spec.groups is not None and not edges:
            edges = [(spec.total_label, group) for group in spec.groups.members]
        self.name, self.spec, self.total = name, spec, spec.total_label
        self.own_edges = own_edges  # those of its hierarchy that the tables or the data gave
        self.hierarchy_names_total = hierarchy_names_total
        self._spellings: dict[str, str] = {}  # by folded label: how it was first written
        self._aliases = spec.clean_aliases
        # The labels that were found to stand for the total:
        self.other_totals = [label for label in dict.fromkeys(other_totals) if label != self.total]
        self._seen: dict[str, None] = {}
        self._children: dict[str, list[str]] = {}
        self._numbers: dict[str, int] = {}
        self._used: set[str] = set()  # by the tables or the data
        self._total_is_printed = False
        self.source = spec.hierarchy if isinstance(spec.hierarchy, str) else f"[variables.{name}]"  # of its hierarchy
        self.remainders: dict[str, str] = {}  # by parent that holds more than its children: the leaf for the rest
        for parent, child in edges:
            below = self._children.setdefault(self._register(parent, self.source), [])
            below.append(self._register(child, self.source))
        self._in_hierarchy = {*self._children, *self._seen}

    def _register(self, text: str, source: object) -> str:
        label = self.canonical(text)
        if label == self.total:
            self._total_is_printed |= clean(text) not in self.other_totals
            return label
        first = self._spellings.setdefault(fold(label), label)
        if first != label and self.spec.case is None:
            cause = f"the labels {first!r} and {label!r} of {self.name!r} differ only in letter case."
            mend = f'Under [variables.{self.name}], set case = "same" or case = "distinct".'
            raise InputError(source, cause, mend)
        self._seen[label] = None
        return label

    def canonical(self, text: str) -> str:
        """The label that a file's text stands for."""
        label = self._aliases.get(clean(text)) or clean(text)
        if label == self.total or label in self.other_totals:
            return self.total
        if fold(label) == fold(self.total) and self.spec.case != "distinct":
            return self.total
        return self._spellings.get(fold(label), label) if self.spec.case == "same" else label

    def is_sum(self, label: str) -> bool:
        return label == self.total or label in self._children

    def may_be_total(self, label: str) -> bool:
        """Whether neither `total` nor the hierarchy says what the label is."""
        return self.spec.total is not False and label != self.total and label not in self._in_hierarchy

    def outermost(self, labels: list[str]) -> list[str]:
        """Those of the labels that lie under none of the others, the total aside."""
        nested: set[str] = set()
        waiting = [label for label in labels if label != self.total]
        while waiting:
            below = set(self._children.get(waiting.pop(), [])) - nested
            nested |= below
            waiting += below
        return [label for label in labels if label != self.total and label not in nested]

    def add(self, labels: Iterable[str], source: str, headings: bool = False) -> None:
        """Column `headings` are often set in capitals, so they match a known label in any letter case."""
        labels = list(dict.fromkeys(labels))
        if headings and self.spec.case is None and len(set(map(fold, labels))) == len(labels):
            self._aliases = {label: self._spellings.get(fold(label), label) for label in labels} | self._aliases
        self._used.update(self._register(label, source) for label in labels)
        if self.spec.groups is not None:
            known = {self.total, *self._children, *map(self.canonical, self.spec.groups.members)}
            if strays := sorted(self._used - known):
                cause = f"{strays[0]!r} is none of the `groups` of {self.name!r}."
                raise InputError(source, cause, suggest(strays[0], self.spec.groups.members))

    @property
    def has_total(self) -> bool:
        """Whether some file prints it."""
        return self._total_is_printed or bool(self.other_totals)

    @property
    def declared(self) -> set[str]:
        """The labels of a hierarchy or a recode that the user gave."""
        has_none = self.spec.groups is None and (self.spec.hierarchy is None or self.spec.hierarchy is False)
        return set() if has_none else self._in_hierarchy

    def has_only(self, labels: set[str]) -> bool:
        return self._seen.keys() <= labels

    def strays(self) -> list[str]:
        """The labels that the hierarchy lacks."""
        if self.spec.hierarchy is None or self.spec.columns or self.spec.prefixes or not self._in_hierarchy:
            return []
        return [label for label in self._seen if label not in self._in_hierarchy]

    def unused_codes(self) -> list[str]:
        """The hierarchy's leaves that no file has."""
        return [label for label in self._seen if label not in self._used and label not in self._children]

    def used_leaves(self) -> int:
        """How many of the hierarchy's leaves some file has."""
        return len(self._used & self._in_hierarchy - self._children.keys())

    def with_several_parents(self) -> set[str]:
        parents = Counter(child for below in self._children.values() for child in set(below))
        return {child for child, count in parents.items() if count > 1}

    def _partial_parents(self, source: object) -> list[str]:
        if self.spec.partial is True:
            parents = [parent for parent in self._children if parent != self.total]
        else:
            parents = list(dict.fromkeys(map(self.canonical, self.spec.partial)))
        place = f"{source}, in [variables.{self.name}]"
        if self.spec.partial and not parents:
            raise InputError(place, "`partial` is for parents, and there are none.", "Give the `hierarchy`.")
        for parent in parents:
            if not self.is_sum(parent):
                mend = suggest(parent, [*self._children, self.total])
                raise InputError(place, f"`partial` names {parent!r}, which has nothing below it.", mend)
        return parents

    def _remainders(self, source: object, *, has_data: bool) -> dict[str, str]:
        if self.steps is None:
            return {parent: f"(rest of {parent})" for parent in self._partial_parents(source)}
        steps = [self.canonical(label) for label in self.steps.largest_first]
        if not has_data and (strays := [label for label in self._seen if label not in steps]):
            raise InputError(source, f"{strays[0]!r} is no step of {self.name!r}.", "Add it to `cumulative`.")
        # The data says who is in no step. Without it, a printed total may hold more than the largest.
        steps = [self.total, *steps] if self.has_total and not has_data else steps
        return {larger: f"{larger} minus {smaller}" for larger, smaller in itertools.pairwise(steps)}

    def variable(self, source: object, *, is_sorted: bool = False, has_data: bool = False) -> Variable:
        """Closes the list of labels. A node stands for the set of leaves below it."""
        if is_sorted:
            self._seen = dict.fromkeys(sorted(self._seen))
            self._children = {parent: sorted(below) for parent, below in sorted(self._children.items())}
        children = {parent: list(dict.fromkeys(below)) for parent, below in self._children.items()}
        self.remainders = self._remainders(source, has_data=has_data)
        for parent, rest in self.remainders.items():
            children.setdefault(parent, []).append(rest)
        order = bottom_up(children, self.source)
        nested = {child for below in children.values() for child in below}
        if self.total in nested:
            cause = f"the total {self.total!r} stands below another code."
            raise InputError(self.source, cause, "Set `total` to the code at the top.")
        leaves = [label for label in self._seen if label not in children]
        if not leaves:
            raise InputError(source, f"{self.name!r} has no level but its total.", "Leave the variable out.")
        leaves += self.remainders.values()
        subtotals = [label for label in order if label in children and label != self.total]
        labels = [*leaves, *subtotals, self.total]
        self._numbers = {label: number for number, label in enumerate(labels)}
        below = [frozenset([number]) for number in range(len(leaves))]
        summands = []
        for label in labels[len(leaves) :]:
            nodes = [self._numbers[child] for child in children.get(label, [])]
            if label == self.total:  # codes that the hierarchy lacks hang under the total
                tops = [self._numbers[top] for top in self._seen if top not in nested]
                nodes += sorted(tops, key=lambda node: -len(below[node]))
            below.append(frozenset().union(*(below[node] for node in nodes)))
            summands.append(_partition(nodes, below))
        if self.other_totals and not self._total_is_printed:  # results name the total as the files do
            labels[-1] = self.other_totals[0]
        return Variable(
            self.name,
            tuple(labels),
            tuple(summands),
            remainders=len(self.remainders),
            is_cumulative=self.steps is not None,
            harmless=self._harmless(below, source),
        )

    def _harmless(self, below: list[frozenset[int]], source: object) -> tuple[int, ...]:
        """The nodes that hold nothing but such levels. `below` are the leaves of each."""
        place = f"{source}, in [variables.{self.name}]"
        leaves = frozenset[int]().union(*(below[node] for node in self.numbers(self.spec.harmless, place)))
        if leaves == below[-1]:
            cause = "every level is `harmless`, so no cell that names the variable would be judged."
            raise InputError(place, cause, "List only those that tell nothing about anyone.")
        return tuple(node for node, own in enumerate(below) if own <= leaves) if leaves else ()

    def down_to(self, depth: int) -> tuple[list[int], list[int]]:
        """The nodes at so many steps under the total, or fewer if they have nothing under them; and those above."""
        nested = {child for below in self._children.values() for child in below}
        tops = [label for label in self._seen if label not in nested]
        finest, above = [self.total], list[str]()
        for _ in range(depth):
            above += [label for label in finest if self.is_sum(label)]
            finest = [
                each for label in finest for each in self._under(label, tops if label == self.total else []) or [label]
            ]
        own, higher = ({self._numbers[label] for label in each} for each in (finest, above))
        return sorted(own - higher), sorted(higher)

    def _under(self, label: str, more: list[str]) -> list[str]:
        return [*self._children.get(label, []), *more, *([self.remainders[label]] if label in self.remainders else [])]

    def numbers(self, labels: Sequence[str], source: object) -> Array:
        """Each label's node."""
        found = {}
        for label in dict.fromkeys(labels):
            if (number := self._numbers.get(self.canonical(label))) is None:
                raise InputError(source, f"{self.name!r} has no level {label!r}.", suggest(label, self._numbers))
            found[label] = number
        return np.fromiter(map(found.__getitem__, labels), dtype=np.int64, count=len(labels))


def _partition(nodes: list[int], below: list[frozenset[int]]) -> tuple[int, ...]:
    """Disjoint nodes that cover the same leaves; a node that overlaps an earlier one gives way to its leaves."""
    chosen: list[int] = []
    covered: set[int] = set()
    for node in nodes:
        chosen += [node] if covered.isdisjoint(below[node]) else sorted(below[node] - covered)
        covered |= below[node]
    return tuple(chosen)
