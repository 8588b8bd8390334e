"""Draw the pictures of the README and the docs, from the simulated school survey."""

from pathlib import Path

from PIL import Image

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
    path = HERE / f"{kind}.png"
    fit.plot(kind, **options).savefig(path, dpi=120)
    # A palette keeps the files small.
    Image.open(path).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(path)
