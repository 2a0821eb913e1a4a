"""Seeded, made-up releases of any size."""

import itertools
import json
import runpy
from pathlib import Path

import numpy as np
from scipy import sparse

survey_text = runpy.run_path(str(Path(__file__).parent.parent / "data/survey/generate.py"))["survey_text"]


def write_release(folder: Path, keys: str, **files: str) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text)
    (folder / "release.toml").write_text(keys)
    return folder


def counts(folder: Path, table: np.ndarray, published: str) -> Path:
    """The variables are a, b, c and so on."""
    lines = [
        ",".join([*"abcdefgh"[: table.ndim], "n"]),
        *(",".join(map(str, (*cell, n))) for cell, n in np.ndenumerate(table)),
    ]
    return write_release(folder, f'[data]\nfile = "d.csv"\nvalue = "n"\n{published}', d="\n".join(lines))


def all_margins(folder: Path, shape: tuple[int, ...], order: int, seed: int) -> Path:
    table = np.random.default_rng(seed).lognormal(2, 1, shape).astype(int)
    return counts(folder, table, f"[[table]]\nvariables = {list('abcdefgh'[: len(shape)])}\norder = {order}")


def conditional(folder: Path, rows: int, columns: int, largest: int, seed: int = 0) -> Path:
    """As in the paper on rounded conditionals: a twentieth of the cells small, the others uniform."""
    random = np.random.default_rng(seed)
    table = np.where(
        random.random((rows, columns)) < 0.05,
        random.integers(0, 5, (rows, columns)),
        random.integers(5, largest, (rows, columns)),
    )
    return counts(folder, table, '[[conditional]]\ngiven = ["a"]\nresponse = ["b"]\ndigits = 2')


def survey(folder: Path, questions: int, seed: int = 2016) -> Path:
    """Three margins that each leave out one question. The people grow with the cells, so the density stays alike."""
    names = [f"q{number + 1}" for number in range(questions)]
    tables = "".join(
        f"[[table]]\nvariables = {json.dumps([name for name in names if name != out])}\n" for out in names[:3]
    )
    return write_release(
        folder,
        f'[data]\nfile = "d.csv"\nvalue = "count"\n{tables}',
        d=survey_text(questions, 20_000 * 2**questions // 2**16, seed),
    )


class Suppressed:
    """A table with all totals over two-level hierarchies, whose smallest inner cells are hidden."""

    def __init__(self, groups: list[tuple[int, int]], hidden: int, seed: int = 0) -> None:
        """Each variable has so many groups of so many leaves; with one group, it is flat."""
        self.labels, self.children, members = [], [], []
        for count, size in groups:
            leaves = count * size
            middle = [list(range(i * size, (i + 1) * size)) for i in range(count)] if count > 1 else []
            self.children.append(
                dict(
                    enumerate([*middle, list(range(leaves, leaves + count)) if middle else list(range(leaves))], leaves)
                )
            )
            self.labels.append([*(f"l{i}" for i in range(leaves)), *(f"g{i}" for i in range(len(middle))), "Total"])
            sums = np.kron(np.eye(count, dtype=int), np.ones(size, dtype=int))[: len(middle)]
            members.append(sparse.csr_array(np.vstack([np.eye(leaves, dtype=int), sums, np.ones(leaves, dtype=int)])))
        random, inner = np.random.default_rng(seed), [count * size for count, size in groups]
        self.values = base = 1 + random.lognormal(3, 1.2, inner).astype(int)
        for axis, matrix in enumerate(members):
            moved = np.moveaxis(self.values, axis, 0)
            self.values = np.moveaxis((matrix @ moved.reshape(len(moved), -1)).reshape(-1, *moved.shape[1:]), 0, axis)
        self.hidden = np.zeros(self.values.shape, dtype=bool)
        self.hidden[np.unravel_index(np.argsort((base + random.random(inner)).ravel())[:hidden], inner)] = True

    def hide_anywhere(self, hidden: int, seed: int = 0) -> "Suppressed":
        """Hides cells of every level instead, as secondary suppression does."""
        chosen = np.random.default_rng(seed).permutation(self.values.size - 1)[:hidden]
        self.hidden = np.isin(np.arange(self.values.size), chosen).reshape(self.values.shape)
        return self

    def hide_in_boxes(self, hidden: int, seed: int = 0) -> "Suppressed":
        """Hides random inner cells instead, each with the corners of a box that keep it from being pinned."""
        random, self.hidden = np.random.default_rng(seed), np.zeros(self.values.shape, dtype=bool)
        while self.hidden.sum() < hidden:
            groups = [list(children.values())[random.integers(max(len(children) - 1, 1))] for children in self.children]
            self.hidden[np.ix_(*(random.choice(group, 2, replace=False) for group in groups))] = True
        return self

    def release(self, folder: Path, keys: str = "") -> Path:
        names, files, hierarchies = list("abc"[: self.values.ndim]), {}, ""
        for name, labels, children in zip(names, self.labels, self.children):
            files[name] = "parent,child\n" + "".join(
                f"{labels[node]},{labels[child]}\n" for node in children for child in children[node]
            )
            hierarchies += f'[variables.{name}]\nhierarchy = "{name}.csv"\n'
        entries = np.where(self.hidden, "x", self.values.astype(str)).ravel()
        files["t"] = "\n".join(
            [
                ",".join([*names, "n"]),
                *(",".join([*cell, entry]) for cell, entry in zip(itertools.product(*self.labels), entries)),
            ]
        )
        table = f'[[table]]\nvariables = {names}\nfile = "t.csv"\nlegend = {{ x = "hidden" }}\n{keys}'
        return write_release(folder, f'measure = "amount"\n{hierarchies}{table}', **files)

    def jj(self, file: Path) -> Path:
        index, top = np.arange(self.values.size).reshape(self.values.shape), 2 * self.values.max()
        cells = [
            f"{i} {value} 1 {'u' if hidden else 's'} 0 {top} {int(hidden)} {int(hidden)} 0"
            for i, (value, hidden) in enumerate(zip(self.values.flat, self.hidden.flat))
        ]
        relations = [
            f"0 {len(below) + 1} : {line[node]} (-1) " + " ".join(f"{cell} (1)" for cell in line[below])
            for axis, children in enumerate(self.children)
            for line in np.moveaxis(index, axis, -1).reshape(-1, index.shape[axis])
            for node, below in children.items()
        ]
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text("\n".join(["0", str(len(cells)), *cells, str(len(relations)), *relations, ""]))
        return file
