"""Section 6 of Le and Li's paper on the simulated school survey, from questionnaire to report.

Run it from any folder. It writes school-study.html there.
"""

import warnings
from pathlib import Path

import netframe as nf

# Everything below prints its own warnings.
warnings.simplefilter("ignore", nf.NetframeWarning)

survey = Path(__file__).parent / "school" / "survey.csv"
formula = "score ~ treated + C(grade) + gender + newcomer + siblings"

# Students named their friends in two waves. A tie weighs 1 if it is in both, and ½ if in one.
waves = nf.load_networks(
    survey, loader="survey", id="id", waves={"fall": "fall_*", "spring": "spring_*"}
)
both = nf.load_network(waves, loader="union")

# 6.1: the full model by four methods, and how well each predicts in each school.
methods = ["sp", "ols", "sim", "rnc"]
print(nf.report({method: nf.fit(formula, survey, both, method=method) for method in methods}))
print(nf.cross_validate(formula, survey, both, methods=methods, folds=5, by="school"), end="\n\n")

# 6.2: backward elimination, in which the treatment must stay.
reduced = nf.eliminate(formula, survey, both, keep="treated")
print(reduced.steps, reduced.fit.summary(), sep="\n\n")

# 6.3: would either wave alone have led to the same conclusions?
networks = {**waves, "both": both}
study = nf.robustness(formula, survey, networks, methods=methods, estimators=["adjacency", "dcbm"])
print(study)
study.report("school-study.html")
