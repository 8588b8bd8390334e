"""Draw the pictures of the README and the docs, from the simulated school survey."""

from pathlib import Path

import netframe as nf

HERE = Path(__file__).parent
SCHOOL = HERE.parents[1] / "examples" / "school"
PICTURES = {"coefficients": {}, "spectrum": {}, "alpha": {"by": "school"}, "network": {}}

fit = nf.fit(
    "score ~ treated + C(grade) + gender + homework + newcomer + siblings",
    SCHOOL / "students.csv",
    SCHOOL / "friends.csv",
    method="sp-debiased",
    r=0,
)
for kind, options in PICTURES.items():
    fit.plot(kind, **options).savefig(HERE / f"{kind}.png", dpi=110)
