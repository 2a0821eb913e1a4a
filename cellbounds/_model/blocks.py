"""The crosses of variables that stand in for the base table, as a store records them."""

from dataclasses import dataclass

from .._release.lattice import Axes


@dataclass(frozen=True)
class Link:
    """Two blocks, by number, that must agree on the margin of these variables: their separator."""

    earlier: int
    later: int
    axes: Axes


@dataclass(frozen=True)
class Layout:
    blocks: tuple[Axes, ...]
    links: tuple[Link, ...] = ()
    released: bool = True  # every link's table is published exactly
    tree: bool = True  # if not, agreeing blocks prove bounds, but are no witness

    @property
    def bounds_base_cells(self) -> bool:
        return self.released or not self.links
