"""Simulate the school survey: `python make.py [FOLDER]` writes its three files.

Nobody in them is real. README.md describes the design and lists the true effects.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

SCHOOLS = {"Alder": 132, "Birch": 114, "Cedar": 144, "Elm": 108, "Maple": 126, "Willow": 120}
GRADES = np.array([6, 7, 8])
SLOTS = 10
NON_RESPONDENTS = 6

# Each outcome's true effects; `climate` is the friendship circle's, and is never observed.
SCORE = {"treated": 4, "years": -1, "girl": 1.5, "homework": 0.5, "newcomer": -3, "climate": 1}
CONFLICT = {"treated": -0.7, "girl": -0.4, "newcomer": 0.6, "climate": -0.12}
ABSENCES = {"treated": -0.2, "years": 0.1, "climate": -0.04}


def enrol(rng, school, number, size):
    """Draw one school's students. Each of its three circles leans towards one grade."""
    circle = rng.permutation(np.arange(size) % len(GRADES))
    mixed = rng.random(size) < 0.5
    climate = -5.0 * (GRADES - 7) + rng.normal(0, 3, len(GRADES))
    return pd.DataFrame(
        {
            "id": 1000 * number + np.arange(1, size + 1),
            "school": school,
            "grade": np.where(mixed, rng.choice(GRADES, size), GRADES[circle]),
            "gender": rng.choice(["boy", "girl"], size),
            "treated": rng.permutation(np.arange(size) % 2),
            "homework": np.round(2 * rng.gamma(4, 1.25, size)) / 2,
            "newcomer": (rng.random(size) < 0.15).astype(int),
            "siblings": rng.poisson(1.3, size),
            "circle": circle,
            "climate": climate[circle],
        }
    )


def nominate(rng, school):
    """Draw one school's nominations, as rows of wave, source and target."""
    one, other = np.triu_indices(len(school), 1)
    circle, ids = school["circle"].to_numpy(), school["id"].to_numpy()
    popularity = rng.uniform(0.7, 1.3, len(school))
    chance = np.where(circle[one] == circle[other], 0.33, 0.015)
    friends = rng.random(len(one)) < chance * popularity[one] * popularity[other]
    one, other = ids[one[friends]], ids[other[friends]]
    season = rng.choice(["fall", "spring", "all year"], len(one))
    rows = []
    for wave in ("fall", "spring"):
        active = np.isin(season, [wave, "all year"])
        namer = rng.choice(["one", "other", "both"], len(one), p=[0.35, 0.35, 0.3])
        for source, target, silent in ((one, other, "other"), (other, one, "one")):
            named = active & (namer != silent)
            rows.append(pd.DataFrame({"wave": wave, "source": source, "target": target})[named])
    return pd.concat(rows)


def add_outcomes(rng, students):
    """Add the three responses, from the true effects."""
    causes = students.assign(years=students["grade"] - 6, girl=students["gender"] == "girl")

    def effect(sizes):
        return sum(size * causes[name] for name, size in sizes.items())

    return students.assign(
        score=np.round(55 + effect(SCORE) + rng.normal(0, 5, len(students)), 1),
        conflict=rng.binomial(1, 1 / (1 + np.exp(0.4 - effect(CONFLICT)))),
        absences=rng.poisson(np.exp(1.1 + effect(ABSENCES))),
    )


def blemish(rng, students):
    """Lose a few students and a few answers, completely at random."""
    kept = students.drop(rng.choice(students.index, NON_RESPONDENTS, replace=False))
    kept = kept.astype({"conflict": "Int64", "siblings": "Int64"})
    for column, blanks in {"score": 15, "conflict": 10, "homework": 8, "siblings": 4}.items():
        kept.loc[rng.choice(kept.index, blanks, replace=False), column] = np.nan
    return kept.drop(columns=["circle", "climate"])


def make(seed=0):
    """Return the three tables by file name."""
    rng = np.random.default_rng(seed)
    schools = [enrol(rng, name, n, size) for n, (name, size) in enumerate(SCHOOLS.items(), 1)]
    named = pd.concat([nominate(rng, school) for school in schools], ignore_index=True)
    students = blemish(rng, add_outcomes(rng, pd.concat(schools, ignore_index=True)))

    named = named[named["source"].isin(students["id"])].sample(frac=1, random_state=rng)
    named["slot"] = named.groupby(["wave", "source"]).cumcount() + 1
    named = named[named["slot"] <= SLOTS]
    answers = named.pivot(index="source", columns=["wave", "slot"], values="target")
    slots = [(wave, slot) for wave in ("fall", "spring") for slot in range(1, SLOTS + 1)]
    answers = answers.reindex(columns=slots).astype("Int64")
    answers.columns = [f"{wave}_{slot}" for wave, slot in slots]
    pairs = np.unique(np.sort(named[["source", "target"]].to_numpy(), axis=1), axis=0)
    return {
        "students.csv": students,
        "friends.csv": pd.DataFrame(pairs, columns=["source", "target"]),
        "survey.csv": students.join(answers, on="id"),
    }


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in make().items():
        table.to_csv(folder / name, index=False, lineterminator="\n")
