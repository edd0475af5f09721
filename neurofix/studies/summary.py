"""A study's rows across subjects: means, ranks, Pareto fronts and Friedman's test."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import stats

from neurofix.studies.jobs import COSTS, LABELS

CONFIGURATION = list(LABELS[1:])
ALPHA = 0.05


def pareto(accuracy: NDArray[np.float64], cost: NDArray[np.float64]) -> NDArray[np.bool_]:
    """The points that no other matches in both and beats in one."""
    return np.array(
        [
            not np.any((accuracy >= a) & (cost <= c) & ((accuracy > a) | (cost < c)))
            for a, c in zip(accuracy, cost, strict=True)
        ],
        bool,
    )


def friedman(scores: NDArray[np.float64]) -> dict[str, Any]:
    """Of (subjects, configurations), with Nemenyi's critical difference of mean ranks. Nothing if they are too few."""
    subjects, k = scores.shape
    if subjects < 2 or k < 3:
        return {}
    statistic, p = stats.friedmanchisquare(*scores.T) if np.ptp(scores, axis=1).any() else (0, 1)
    critical = stats.studentized_range.ppf(1 - ALPHA, k, np.inf) * np.sqrt(k * (k + 1) / (12 * subjects))
    figures = {"statistic": statistic, "p": p, "critical_difference": critical}
    return {"subjects": subjects, "configurations": k} | {name: float(value) for name, value in figures.items()}


def summarise(rows: Any, metric: str) -> dict[str, Any]:
    """`rows` is results.csv as a table. Only configurations with a result for every subject that has any compete."""
    prefix = "balanced_" if metric == "balanced" else ""
    done = rows[rows["error"].isna()]
    if done.empty:
        return {"configurations": [], "friedman": []}
    costs = [cost for cost in COSTS if done[cost].notna().all()]
    groups = done.groupby(CONFIGURATION, sort=False)
    means = groups[[f"{prefix}fixed", f"{prefix}float", "agreement", *costs]].mean()
    means.columns = ["fixed", "float", *means.columns[2:]]
    means.insert(0, "subjects", groups.size())
    scores = done.pivot(index=CONFIGURATION, columns="subject", values=f"{prefix}fixed").reindex(means.index).dropna()
    means["rank"] = scores.rank(ascending=False).mean(axis=1)
    whole = means.loc[scores.index].round(12)
    fronts = pd.DataFrame({c: pareto(whole["fixed"].to_numpy(), whole[c].to_numpy()) for c in costs}, whole.index)
    configurations = means.reset_index().astype(object).replace({np.nan: None}).to_dict("records")
    for entry, index in zip(configurations, means.index, strict=True):
        entry["pareto"] = [cost for cost in costs if index in fronts.index and fronts.loc[index, cost]]
    parts = {"all": scores}
    if done["word_length"].nunique() > 1:
        parts |= {f"word length {label}": part for label, part in scores.groupby("word_length", sort=False)}
    tests = [{"among": among, **test} for among, part in parts.items() if (test := friedman(part.to_numpy().T))]
    return {"configurations": configurations, "friedman": tests}
