"""How earlier forecasts scored. Issued forecasts and hindcasts are never pooled."""

import pandas as pd

from reports.parts import Remark, Table
from reports.wording import MISSING, Words

OFFICIAL = "official"
BASELINES = ("persistence", "climatology", "random_walk")
FLOORS = ("smape_poisson_minimum", "smape_model_floor")
KINDS = ("issued", "hindcast")
METRICS = ("smape", "crps", "coverage90", *FLOORS)
CLEAR_GAIN = 0.05
ENOUGH_SEASONS = 5
LOWEST_COVERAGE = 0.8


def by_kind(record: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """For each kind, a row for each model and season and a column for each metric.

    Where the official forecast was scored, only its seasons are kept, so that like meets like.
    """
    kinds = {}
    for kind in KINDS if len(record) else ():
        rows = record[(record["kind"] == kind) & record["metric"].isin(METRICS)]
        if rows.empty:
            continue
        scores = rows.groupby(["model", "year", "season", "metric"])["value"].mean().unstack()
        scores = scores.reindex(columns=list(METRICS)).reset_index()
        official = scores.loc[scores["model"] == OFFICIAL, ["year", "season"]]
        kinds[kind] = scores.merge(official) if len(official) else scores
    return kinds


def verdicts(record: pd.DataFrame, words: Words) -> list[Remark]:
    remarks = []
    for kind, scores in by_kind(record).items():
        remarks += _against_baselines(kind, scores, words) + _coverage(kind, scores, words)
    return remarks or [Remark(words["record_none"])]


def doubts(record: pd.DataFrame, words: Words) -> list[Remark]:
    """What a long enough record holds against the forecasts, in the board's words."""
    for kind, scores in by_kind(record).items():
        if (scores["model"] == OFFICIAL).sum() >= ENOUGH_SEASONS:
            is_weak = any(one.warns for one in _against_baselines(kind, scores, words))
            faults = {"weak": is_weak, "narrow": _coverage(kind, scores, words)}
            return [Remark(words[f"record_{key}"], True, key) for key in faults if faults[key]]
    return []


def table(kind: str, scores: pd.DataFrame, words: Words) -> Table:
    models = sorted(set(scores["model"]), key=lambda m: (m != OFFICIAL, m in BASELINES, m))
    rows = []
    for model in models:
        own = scores[scores["model"] == model]
        held = own["coverage90"].mean()  # It is counted, so it can be all or none.
        rows.append(
            [
                words.name("model", model),
                str(len(own)),
                words.digits(own["smape"].mean(), ".2f"),
                words.digits(own["crps"].mean(), ",.2f"),
                MISSING if pd.isna(held) else words["percent"].format(number=f"{100 * held:.0f}"),
            ]
        )
    for floor in FLOORS:
        values = scores.loc[scores["model"] == models[0], floor].dropna()
        if len(values):
            mean = words.digits(values.mean(), ".2f")
            rows.append([words[floor], str(len(values)), mean, MISSING, MISSING])
    head = [words["model"], words["seasons"], "sMAPE", "CRPS", words["inside_range"]]
    return Table(head, rows, words[f"record_{kind}"])


def _over(kind: str, n: int, words: Words) -> str:
    seasons = words["seasons_one" if n == 1 else "seasons_many"].format(n=n)
    return words[f"over_{kind}"].format(seasons=seasons)


def _against_baselines(kind: str, scores: pd.DataFrame, words: Words) -> list[Remark]:
    """The CRPS against the baseline that was hardest to beat, over the seasons both have."""
    crps = scores.pivot(index=["year", "season"], columns="model", values="crps")
    contests = []
    for baseline in BASELINES:
        both = crps.reindex(columns=[OFFICIAL, baseline]).dropna()
        if len(both):
            ours, theirs = both.mean()
            contests.append((1 - ours / theirs if theirs > 0 else 0.0, baseline, len(both)))
    if not contests:
        return []
    gain, baseline, n = min(contests)
    key = "skill_better" if gain >= CLEAR_GAIN else "skill_slight" if gain > 0 else "skill_none"
    text = words[key].format(
        over=_over(kind, n, words), gain=words.percent(gain), baseline=words[f"rule_{baseline}"]
    )
    if n < ENOUGH_SEASONS:
        text += " " + words["skill_few"]
    return [Remark(text, warns=gain < CLEAR_GAIN)]


def _coverage(kind: str, scores: pd.DataFrame, words: Words) -> list[Remark]:
    held = scores.loc[scores["model"] == OFFICIAL, "coverage90"].dropna()
    # One bad year can put every site outside its range, so it proves little.
    if len(held) < 2 or held.mean() >= LOWEST_COVERAGE:
        return []
    over, share = _over(kind, len(held), words), words.percent(held.mean())
    return [Remark(words["too_narrow"].format(over=over, share=share), warns=True)]
