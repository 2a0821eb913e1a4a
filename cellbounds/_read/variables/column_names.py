"""Variables that are named like a column of another, as `county` is where another has columns = ["county", "town"]."""

from ..._release.cautions import Doubt
from ..keys.spec import Spec
from ..text import Files, fold


def own_names(spec: Spec, files: Files) -> dict[str, str]:
    """By another name, folded: the variable that it stands for. Kept apart, two would never be linked."""
    names = {fold(other): name for name, each in spec.variables.items() for other in each.headings}
    for name, variable in spec.variables.items():
        family = {fold(name), *map(fold, variable.columns)}
        for column in variable.columns:
            naming = [each for each in spec.sections if fold(column) in map(fold, each.variables)]
            if fold(column) == fold(name) or fold(column) in names or not naming:
                continue
            is_alone = all(len(family.intersection(map(fold, each.variables))) == 1 for each in naming)
            if is_alone and all(each.file is not None for each in naming) and column not in spec.variables:
                names[fold(column)] = name
                files.note(column, f"it is one of the `columns` of {name!r}, and is read as that variable.")
            else:
                files.caution(
                    Doubt.HIERARCHY,
                    f"{column!r} is a variable, and also one of the `columns` of {name!r}. The two are read as "
                    f"unrelated. If they are the same, name {name!r} in its place.",
                )
    return names
