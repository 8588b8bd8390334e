"""Fit a model and save it; then reopen it without the data, and report.

It writes its files to the folder ``saved`` in the current one.
"""

from pathlib import Path

import netframe as nf

school, saved = Path(__file__).parent / "school", Path("saved")
saved.mkdir(exist_ok=True)

# Today: fit, and save one file to keep and one to share.
formula = "score ~ treated + C(grade)"
fit = nf.fit(formula, school / "students.csv", school / "friends.csv", method="sp-debiased")
fit.save(saved / "fit.h5")
fit.save(saved / "shared.h5", data=False)

# In two years: the file alone answers the referee.
fit = nf.load(saved / "fit.h5")
print(fit.summary())
print("\nDoes grade matter?", fit.wald_test("C(grade)"))
print("\nStudents who gave no score:")
print(fit.predict().head().round(1).to_string())
fit.report(saved / "report.html")
fit.plot("coefficients", saved / "coefficients.png")

# The shared file has no ids and nothing per student, and still gives the paper's table.
nf.load(saved / "shared.h5").report(saved / "table.tex")
print("\nWrote", ", ".join(sorted(str(path) for path in saved.iterdir())))
