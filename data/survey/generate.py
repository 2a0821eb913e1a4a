"""Writes survey.csv: a made-up survey of 16 yes-or-no questions, and so of 2^16 cells. Always the same one."""

from pathlib import Path

import numpy as np


def survey_text(questions: int = 16, people: int = 20_000, seed: int = 2016) -> str:
    """One hidden trait drives every answer, so the table is as sparse and lopsided as a real survey's."""
    random = np.random.RandomState(seed)  # its stream is frozen across numpy versions
    trait = random.normal(size=(people, 1))
    answers = 2 * trait + random.normal(size=(people, questions)) > np.linspace(-0.5, 2.5, questions)
    cells, counts = np.unique(answers, axis=0, return_counts=True)
    lines = [",".join([*(f"q{number + 1}" for number in range(questions)), "count"])]
    lines += [
        ",".join([*("yes" if answer else "no" for answer in cell), str(count)]) for cell, count in zip(cells, counts)
    ]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("survey.csv").write_text(survey_text())
