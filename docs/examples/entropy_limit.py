"""The normal limit of the split-sample entropy: Theorem 5.7 of Alonso-Ruiz and Spodarev."""

import matplotlib.pyplot as plt
import numpy as np
from _arguments import parse
from scipy import stats

import vanhove as vh

arguments = parse(__doc__)
runs = 10 if arguments.quick else 400
model = vh.models.MarkedPoisson(1, manifold="sphere", law="von_mises_fisher", kappa=1)
options = {"estimator": "split", "width": 10, "bandwidth": 1.4, "intensity": 1}

results = [
    vh.entropy(model.sample((150, 150), seed=1, replicate=replicate), **options)
    for replicate in range(runs)
]
estimates = np.array([result["entropy"].value for result in results])
facts = [result.details["method"] for result in results]
volume, terms = facts[0]["volume"], np.array([each["terms"] for each in facts])
variances = np.array([each["variance"] for each in facts])

# The theorem's centre is random: the expected term, times the number of terms over its mean.
expected = np.mean([result["entropy.counted"].value for result in results])
scaled = np.sqrt(volume) * (estimates - expected * terms / (model.intensity / 2 * volume))
z = scaled / np.sqrt(variances.mean())

print(f"s^2 over {runs} runs: {scaled.var(ddof=1):.2f}; estimated in each: {variances.mean():.2f}")
print(f"its limit for wide windows: {np.mean([each['variance_limit'] for each in facts]):.2f}")
print(f"standardised: sd {z.std(ddof=1):.3f}, skewness {stats.skew(z):+.2f}")
print(f"Shapiro-Wilk p = {stats.shapiro(scaled).pvalue:.2f}")
cis = np.array([result["entropy.counted"].ci for result in results])
print(f"intervals that cover the expected term: {np.mean((cis - expected).prod(1) <= 0):.1%}")

figure, ax = plt.subplots(figsize=(4, 3.6), layout="constrained")
ax.plot(stats.norm.ppf((np.arange(runs) + 0.5) / runs), np.sort(z), ".")
ax.axline((0, 0), slope=1, color="0.3", linewidth=1)
ax.set(xlabel="normal quantile", ylabel="standardised estimate")
figure.savefig(arguments.out / "entropy_limit.png", dpi=80)
