"""Hierarchies: a file of parent,child pairs, tau-Argus's .hrc, or a table in the release file."""

from graphlib import CycleError, TopologicalSorter
from typing import Any

from .._errors import InputError, at
from .files.sheets import filled_down, open_sheet
from .files.text import Files, clean
from .nesting import Edges
from .spec import FileSpec


def read_hierarchy(files: Files, file: Any, encoding: str | None, total: str) -> Edges:
    if isinstance(file, dict):
        return [(clean(parent), clean(child)) for parent, children in file.items() for child in children]
    if isinstance(file, str) and file.lower().endswith(".hrc"):
        path = files.find(file)
        return parse_hrc(files.read(path, encoding), total, str(path))
    sheet = open_sheet(files, FileSpec(file=file, encoding=encoding), ["parent", "child"])
    parent, child = sheet.column("parent"), sheet.column("child")
    edges = []
    for line, row in filled_down(sheet.kept(sheet.rows, {}), [parent]):
        if not clean(row[parent]) or not clean(row[child]):
            raise InputError(at(sheet.source, line), "a code is missing.", "Give each row a parent and a child.")
        edges.append((clean(row[parent]), clean(row[child])))
    return edges


def parse_hrc(text: str, total: str, source: str) -> Edges:
    edges, path = [], [total]
    lines: dict[str, list[int]] = {}  # by code
    for line, raw in enumerate(text.splitlines(), 1):
        if not (entry := clean(raw)):
            continue
        code = entry.lstrip("@ ")
        depth = entry[: len(entry) - len(code)].count("@")
        if not code:
            raise InputError(at(source, line), "there is no code after the @.", "Add the code or remove the line.")
        if depth >= len(path):
            cause = f"{code!r} is at depth {depth}, with no code at depth {depth - 1} above it."
            raise InputError(at(source, line), cause, "Correct the number of @.")
        edges.append((path[depth], code))
        path[depth + 1 :] = [code]
        lines.setdefault(code, []).append(line)
    for code in dict.fromkeys(parent for parent, _ in edges):
        if len(lines.get(code, [])) > 1:
            cause = f"the code {code!r} also stands on line {lines[code][0]}, so a table's {code!r} could be either."
            raise InputError(at(source, lines[code][1]), cause, "Give each its own code, here and in the tables.")
    if not edges:
        raise InputError(source, "the file is empty.", "Check that it is the right one.")
    return edges


def bottom_up(children: dict[str, list[str]], source: object) -> list[str]:
    try:
        return list(TopologicalSorter(children).static_order())
    except CycleError as error:
        cycle = " > ".join(reversed(error.args[1]))
        raise InputError(source, f"the hierarchy has a cycle: {cycle}.", "Remove one of these links.") from None
