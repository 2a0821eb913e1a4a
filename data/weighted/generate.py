"""Writes people.csv: a made-up survey with weights and ages in years. Always the same one."""

from pathlib import Path

import numpy as np

REGIONS = {"North": 260, "South": 240, "West": 180, "Islands": 14}


def survey_text(seed: int = 2026) -> str:
    """Everyone on the islands gives the same answer about their memory, and one of them has no work."""
    random = np.random.RandomState(seed)  # its stream is frozen across numpy versions
    lines = ["region,age,work,memory,weight"]
    for region, respondents in REGIONS.items():
        for number in range(respondents):
            age, work = random.randint(18, 90), random.choice(["employed", "own business", "none"], p=[0.5, 0.15, 0.35])
            memory = random.choice(["good", "fair", "poor"], p=[0.5, 0.3, 0.2])
            if region == "Islands":
                work, memory = ("none" if number == 0 else "employed"), "poor"
            lines.append(f"{region},{age},{work},{memory},{random.randint(40, 160)}")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("people.csv").write_text(survey_text())
