import runpy
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

FILES = ("students.csv", "friends.csv", "survey.csv")


@pytest.fixture(scope="module")
def school(root):
    return root / "examples" / "school"


@pytest.fixture(scope="module", params=["shipped", "remade"])
def tables(request, school, tmp_path_factory):
    """The shipped files and the script's, which need not be equal under another NumPy."""
    folder = school
    if request.param == "remade":
        folder = tmp_path_factory.mktemp("school")
        subprocess.run([sys.executable, school / "make.py", folder], check=True)
    return [pd.read_csv(folder / name) for name in FILES]


def named_pairs(survey, wave):
    named = survey.set_index("id").filter(like=wave).stack().dropna()
    return {frozenset((source, int(target))) for (source, _), target in named.items()}


def test_the_files_are_as_their_readme_says(tables, school):
    students, friends, survey = tables
    assert list(survey) == list(pd.read_csv(school / "survey.csv", nrows=0))
    assert survey[list(students)].equals(students)
    assert len(students) == students["id"].nunique() == 738
    assert students["school"].nunique() == 6
    blanks = students.isna().sum()
    assert dict(blanks[blanks > 0]) == {"homework": 8, "siblings": 4, "score": 15, "conflict": 10}
    assert students["treated"].mean() == pytest.approx(0.5, abs=0.01)
    assert students["score"].mean() == pytest.approx(58.8, abs=3)
    assert len(set(friends.to_numpy().ravel()) - set(students["id"])) == 6
    assert (friends["source"] // 1000 == friends["target"] // 1000).all()
    assert len(friends) == pytest.approx(5400, rel=0.07)


def test_the_edge_list_is_the_union_of_two_waves_that_share_a_third(tables):
    _, friends, survey = tables
    fall, spring = named_pairs(survey, "fall"), named_pairs(survey, "spring")
    assert fall | spring == set(map(frozenset, friends.to_numpy().tolist()))
    assert len(friends) == len(fall | spring)
    assert len(fall & spring) / len(fall | spring) == pytest.approx(1 / 3, abs=0.04)


def test_on_average_least_squares_finds_every_listed_effect_but_the_grade(school):
    make = runpy.run_path(school / "make.py")["make"]
    estimates = []
    for seed in range(12):
        students = make(seed)["students.csv"].dropna()
        design = students[["grade", "treated", "homework", "newcomer", "siblings"]].assign(
            girl=students["gender"] == "girl", constant=1
        )
        estimates.append(np.linalg.lstsq(design.to_numpy(float), students["score"])[0][:-1])
    errors = np.mean(estimates, axis=0) - [-3.5, 4, 0.5, -3, 0, 1.5]
    assert (np.abs(errors) < 4.5 * np.std(estimates, axis=0, ddof=1) / np.sqrt(12)).all()
