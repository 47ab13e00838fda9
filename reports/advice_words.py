"""The advice in sentences. Every outlet prints these, and words none of its own."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from reports import bags
from reports.content import Advice
from reports.notices import some
from reports.parts import Remark
from reports.wording import Words, capital

# A bag of this many times the largest on record is called so.
BEYOND_THE_RECORD = 1.5
# Without a threshold or a target, a fall of this share under today's harvest is called so.
UNCHECKED_FALL = 0.1
FAR_BELOW_USUAL, WELL_BELOW_USUAL = 0.25, 0.5
# A count of both sexes, or of tracks, can exceed the animals that are hunted, but seldom this far.
LIKELY_A_PERCENTAGE = 3


def answer(advice: Advice, words: Words) -> str:
    if advice.withheld:
        return " ".join([words["withheld"], *(objection(one, words) for one in advice.withheld)])
    said, closed = _bag(advice.advised.iloc[0], advice, words), _closed(advice)
    if len(closed):
        said += " " + words["answer_closed"].format(areas=bags.names(closed, words))
    return said


def short(advice: Advice, words: Words) -> str:
    """The answer for a subject line or a row."""
    if not _is_hunted(advice.advised).iloc[0]:
        return words["short_none"]
    whole = advice.advised.iloc[0]
    has_bag = pd.notna(whole["bag"])
    most = bags.size(whole, words) if has_bag else bags.share(whole["harvest_share"], words)
    return words["short_bag" if has_bag else "short_share"].format(bag=most)


def in_short(advice: Advice, words: Words) -> str:
    """What goes with the `short` answer."""
    whole, said = advice.advised.iloc[0], []
    if not _is_hunted(advice.advised).iloc[0]:
        said += [words[f"limit_{whole['binding_limit']}"]] * (whole["binding_limit"] != "regions")
    elif pd.notna(whole["bag"]) and whole["harvest_share"] > 0 and not advice.terms["is_harvest"]:
        said.append(words["of_the_stock"].format(share=bags.share(whole["harvest_share"], words)))
    if closed := len(_closed(advice)):
        said.append(words["areas_closed"].format(n=closed, of=advice.advised["is_part"].sum()))
    return capital("; ".join(said))


def why(advice: Advice, measure: str, words: Words) -> list[str]:
    """What set the bags, and where they lead."""
    rows, rule = advice.advised, advice.terms["rule"]
    whole, parts = rows.iloc[0], rows[rows["is_part"]]
    parts = parts if len(parts) else rows[:1]
    facts = {
        "share": bags.share(rule.get("greatest_share") or 0, words),
        "points": words.digits(100 * rule["added_risk"], ".3g"),
        "young": words.digits(rule.get("least_young_per_pair") or 0),
        "rise": bags.share(rule.get("greatest_rise") or 0, words),
    }
    said = []
    for limit, own in parts.groupby("binding_limit", sort=False):
        reason = words[f"why_{limit}"].format(**facts)
        if len(own) < len(parts):
            reason = words["why_in"].format(areas=bags.names(own, words), reason=reason)
        said.append(capital(reason))
    said.append(" ".join(_leads_to(advice, whole, measure, words)))
    return [*said, *filter(None, [" ".join(_target(advice, whole, measure, words))])]


def _leads_to(advice: Advice, whole: pd.Series, measure: str, words: Words) -> Iterable[str]:
    is_hunted, year = _is_hunted(advice.advised).iloc[0], int(whole["year"])
    facts = {"value": bags.with_range(whole, words, "next_"), "measure": measure, "year": year}
    yield words["leads_to" if is_hunted else "leads_to_unhunted"].format(**facts)
    without = [row for _, row in advice.unhunted.iterrows() if is_hunted]
    for row in without:
        yield words["leads_to_without"].format(value=bags.with_range(row, words, "next_"))
    if pd.notna(whole["risk"]):
        risk, unhunted = map(words.percent, (whole["risk"], whole["risk"] - whole["added_risk"]))
        key = "leads_to_risk" if risk == unhunted else "leads_to_risks"
        yield words[key].format(risk=risk, without=unhunted, level=words.digits(whole["threshold"]))


def _closed(advice: Advice) -> pd.DataFrame:
    """The areas with no bag, where others have one."""
    parts = advice.advised[advice.advised["is_part"]]
    return parts[~_is_hunted(parts)] if _is_hunted(parts).any() else parts[:0]


def objection(fault: Mapping[str, Any], words: Words) -> str:
    def worded(key: str, fact: Any) -> str:
        if isinstance(fact, list | tuple):
            return some(fact, words)
        if key == "broken":
            return words[f"limit_{fact}"]
        if key in ("area", "text"):
            return words["the_whole"] if fact == "total" else fact
        return words.count(fact)

    facts = {key: worded(key, fact) for key, fact in fault["facts"].items()}
    return words[f"withheld_{fault['check']}"].format(**facts)


def warnings(advice: Advice, measure: str, words: Words) -> list[Remark]:
    """What must be read before the bag is set."""
    rows, said = advice.advised, []
    whole, parts = rows.iloc[0], rows[rows["is_part"]]
    hunted = parts[_is_hunted(parts)]

    def warn(key: str, topic: str, **facts: str) -> None:
        said.append(Remark(words[f"warn_{key}"].format(**facts), True, topic))

    is_depleted = hunted["abundance"] < WELL_BELOW_USUAL * hunted["usual"]
    is_subtracted = not (advice.by_shares or advice.terms.get("is_harvest"))
    about = {
        ("bag_unreported", "late"): hunted[(hunted["bag_unreported"] > 0) & is_subtracted],
        ("depleted", "low"): hunted[is_depleted & (hunted["binding_limit"] == "as_now")],
        ("provisional", "provisional"): hunted[hunted["provisional"].eq(True)],
        ("not_surveyed", "late"): parts[parts["binding_limit"] == "not_surveyed"],
        ("none_seen", "low"): parts[parts["binding_limit"] == "none_seen"],
    }
    for (key, topic), areas in about.items():
        if len(areas):
            warn(
                key, topic, areas=bags.names(areas, words) if len(rows) > 1 else words["the_whole"]
            )
    for _, row in rows.iterrows():
        area = bags.area(row, words)
        if row["impossible_share"] > 0:
            share = words.digits(100 * row["impossible_share"], ".0f")
            warn(
                "bags_or_habitat", "habitat", area=area, share=words["percent"].format(number=share)
            )
        if row["habitat_km2"] < row["searched_km2"]:
            sizes = {key: words.count(row[f"{key}_km2"]) for key in ("habitat", "searched")}
            warn("small_habitat", "habitat", area=area, **sizes)
    if (counted := (advice.terms.get("counted_share") or [0])[0]) > LIKELY_A_PERCENTAGE:
        warn("percentage", "data", times=words.digits(counted), share=words.digits(counted / 100))
    if whole["bag"] > BEYOND_THE_RECORD * whole["record_bag"] > 0:
        record = words.digits(whole["record_bag"], ",.0f")
        times = words.number(whole["bag"] / whole["record_bag"])
        warn("beyond_record", "record", times=times, record=record)
    if whole["binding_limit"] == "out_of_reach":
        warn("out_of_reach", "target", left=bags.with_range(whole, words, "next_"), measure=measure)
    if len(hunted) and whole["abundance"] < whole["threshold"]:
        warn("under_threshold", "low", threshold=words.digits(whole["threshold"]))
    if len(hunted) and whole["abundance"] < FAR_BELOW_USUAL * whole["usual"]:
        warn("far_below_usual", "low")
    if (advice.path_of(whole).get("target_high", pd.Series()) < whole["threshold"]).any():
        warn("target_under_threshold", "target")
    fall = 1 - whole["next_q50"] / whole["abundance"] if whole["abundance"] else 0
    is_unchecked = rows["threshold"].isna().all() and advice.paths.empty and not advice.by_shares
    if is_unchecked and len(hunted) and fall > UNCHECKED_FALL:
        warn("unchecked_fall", "fall", fall=words.percent(fall))
    return said


def rule(advice: Advice, measure: str, words: Words) -> list[str]:
    """The rule as it was applied."""
    terms, limits, whole = advice.terms, advice.terms["rule"], advice.advised.iloc[0]
    has_threshold, known = (
        advice.options["threshold"].notna().any(),
        advice.areas.dropna(axis=1, how="all"),
    )
    by_default = limits["close_below"] is None and limits["closes_by_default"]
    without = advice.advised[advice.advised["threshold"].isna()]
    young, rise = limits.get("least_young_per_pair"), limits.get("greatest_rise")
    now, lost = terms.get("shares_now", {}).get("total"), terms.get("wounding_loss")
    applies = {
        "share": limits.get("greatest_share") is not None,
        "close": limits["close_below"],
        "close_default": by_default and has_threshold,
        "close_usual": by_default and without["closing_level"].notna().any(),
        "risk": has_threshold,
        "young": young and "young_per_pair" in known,
        "rise": rise is not None and {"last_bag", "animals"} <= {*known},
        "wounding": lost,
        "share_now": now and not whole["impossible_share"] > 0,
        "no_share_now": advice.by_shares and not any(terms["shares_now"].values()),
        "one_model": not advice.by_shares,
    }
    shares = {"share": limits.get("greatest_share"), "rise": rise, "lost": lost, "now": now}
    facts = {key: bags.share(value or 0, words) for key, value in shares.items()} | {
        "level": words.digits(limits["close_below"] or 0),
        "measure": measure,
        "points": words.digits(100 * limits["added_risk"], ".3g"),
        "young": words.digits(young or 0),
    }
    return [words[f"rule_{key}"].format(**facts) for key, holds in applies.items() if holds]


def assumptions(advice: Advice, words: Words) -> list[str]:
    """What the bags rest on, and the counts cannot check."""
    terms, said = advice.terms, []
    if advice.options["threshold"].isna().all() and advice.paths.empty:
        said.append(words["rule_no_threshold"])
    if advice.by_shares:
        if share := terms["habitat_share"]:
            said.append(words["rule_habitat"].format(share=bags.share(share, words)))
        said += [words["rule_no_habitat"]] * bool(advice.options["bag"].isna().any())
        low, high = (round(10 * end, 1) for end in terms["rule"]["additivity"])
        said.append(words["rule_additivity"].format(loss=bags.band(low, high, words)))
    elif counted := terms.get("counted_share"):
        mean, sd = map(words.digits, counted)
        animals = words.number(advice.advised["animals"].iloc[0])
        said.append(words["rule_counted_share"].format(mean=mean, sd=sd, animals=animals))
    return said


def _is_hunted(rows: pd.DataFrame) -> pd.Series:
    return (rows["harvest_share"] > 0) | (rows["bag"] > 0)


def _bag(whole: pd.Series, advice: Advice, words: Words) -> str:
    limit = whole["binding_limit"]
    if not (whole["harvest_share"] > 0 or whole["bag"] > 0):
        if limit in ("under_target", "as_now"):
            return words[f"answer_none_{limit}"]
        why = "" if limit == "regions" else f" ({words[f'limit_{limit}']})"
        return words["answer_none"].format(why=why)
    key = "answer_bag" if pd.notna(whole["bag"]) else "answer_share"
    if advice.terms["is_harvest"] or pd.isna(whole["harvest_share"]):
        key = "answer_bag_alone"
    said = words[key].format(
        bag=bags.size(whole, words), share=bags.share(whole["harvest_share"], words)
    )
    is_as_now = limit == "as_now" and not whole["provisional"]
    return f"{said} {words['answer_as_now']}" if is_as_now else said


def _target(advice: Advice, whole: pd.Series, measure: str, words: Words) -> Iterable[str]:
    path = advice.path_of(whole)
    if path.empty:
        return
    end, is_met = path.iloc[-1], whole["binding_limit"] == "target" and whole["harvest_share"] > 0
    facts = {"target": bags.target(end, words), "measure": measure, "year": end["year"]}
    facts |= {side: words.percent(end[f"chance_{side}"]) for side in ("below", "in", "above")}
    if len(path) > 1 and whole["harvest_share"] > 0:
        yield words["answer_each_year"].format(year=end["year"] - 1)
    if end["target_low"] < end["target_high"]:
        yield words["answer_band"].format(**facts)
    else:
        yield words["answer_target" if is_met else "answer_target_missed"].format(**facts)
    is_held_back = whole["binding_limit"] not in ("target", "under_target", "out_of_reach")
    if is_held_back and end["chance_above"] > 0.6:
        yield words["answer_limits_first"]
