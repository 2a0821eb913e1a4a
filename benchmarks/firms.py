"""Made-up firms with skewed turnover, some of them on several sites."""

from pathlib import Path

import numpy as np
import pandas as pd

# By name: the branches of each variable's hierarchy, and how many rows the data has.
SHAPES = {
    "two-way": ({"industry": (5, 4, 4), "region": (3, 5)}, 21_000),
    "three-way": ({"industry": (4, 3, 3), "region": (3, 5), "size": (4,)}, 26_000),
    "three-way, large": ({"industry": (6, 4, 4), "region": (5, 5), "size": (4,)}, 116_000),
}
_SITES_AT_HOME = 0.5  # the share of a firm's further sites that are in its own industry


def _hierarchy(letter: str, branches: tuple[int, ...]) -> tuple[pd.DataFrame, list[str]]:
    """Its parents and children, and its leaves."""
    edges, level = [], ["Total"]
    for count in branches:
        below = [(parent, f"{letter if parent == 'Total' else parent}.{n}") for parent in level for n in range(count)]
        edges, level = edges + below, [child for _, child in below]
    return pd.DataFrame(edges, columns=["parent", "child"]), level


def write_firms(folder: Path, variables: dict[str, tuple[int, ...]], *, rows: int, firms: int, seed: int = 0) -> str:
    """`variables` gives the branches at each level of each hierarchy. Returns the keys of the release file so far."""
    folder.mkdir(parents=True, exist_ok=True)
    random = np.random.default_rng(seed)
    firm = np.concatenate([np.arange(firms), random.integers(firms, size=rows - firms)])
    data = {"firm": pd.Series(firm).map("F{}".format)}
    keys = 'measure = "amount"\n[data]\nfile = "firms.csv"\nvalue = "turnover"\ncontributor = "firm"\n'
    for number, (name, branches) in enumerate(variables.items()):
        edges, leaves = _hierarchy(name[0].upper(), branches)
        edges.to_csv(folder / f"{name}.csv", index=False)
        keys += f'[variables.{name}]\nhierarchy = "{name}.csv"\n'
        weights = random.lognormal(0, 0.7, len(leaves))
        chosen = random.choice(len(leaves), rows, p=weights / weights.sum())
        if not number:
            chosen = np.where(random.random(rows) < _SITES_AT_HOME, chosen[firm], chosen)
        data[name] = pd.Categorical.from_codes(chosen, leaves)
    pd.DataFrame(data | {"turnover": random.lognormal(5, 1.6, rows).astype(int) + 1}).to_csv(
        folder / "firms.csv", index=False
    )
    return keys + f"[[table]]\nvariables = {list(variables)}\n"
