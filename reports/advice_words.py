"""The advice in sentences. Every outlet prints these, and words none of its own."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from reports import bags
from reports.content import Advice
from reports.notices import some
from reports.wording import Words

# A bag of this many times the largest on record is called so.
BEYOND_THE_RECORD = 1.5
# Without a threshold or a target, a fall of this share under today's harvest is called so.
UNCHECKED_FALL = 0.1
FAR_BELOW_USUAL = 0.25
MOST_BAGS_NAMED = 6


def answer(advice: Advice, measure: str, words: Words) -> str:
    if advice.withheld:
        return " ".join([words["withheld"], *(objection(one, words) for one in advice.withheld)])
    rows = advice.advised
    whole, parts = rows.iloc[0], rows[rows["is_part"]] if len(rows) > 1 else rows[:0]
    said = [_bag(whole, advice, words)]
    is_hunted = _is_hunted(parts)
    hunted, closed = parts[is_hunted], parts[~is_hunted]
    if 0 < len(hunted) <= MOST_BAGS_NAMED:
        listed = [
            words["bag_in"].format(bag=bags.size(row, words), area=bags.area(row, words))
            for _, row in hunted.iterrows()
        ]
        said.append(words["answer_parts"].format(bags="; ".join(listed)))
    elif len(hunted):
        said.append(words["answer_by_area"])
    if len(hunted) and len(closed):
        said.append(words["answer_closed"].format(areas=_names(closed, words)))
    return " ".join([*said, *_target(advice, whole, measure, words)])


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


def warnings(advice: Advice, measure: str, words: Words) -> list[str]:
    """What must be read before the bag is set."""
    if advice.withheld:
        return []
    rows, said = advice.advised, []
    whole, parts = rows.iloc[0], rows[rows["is_part"]]
    hunted = parts[_is_hunted(parts)]
    about = {
        "warn_provisional": hunted[hunted["provisional"].eq(True)],
        "warn_not_surveyed": parts[parts["binding_limit"] == "not_surveyed"],
        "warn_none_seen": parts[parts["binding_limit"] == "none_seen"],
    }
    for key, areas in about.items():
        names = _names(areas, words) if len(rows) > 1 else words["the_whole"]
        said += [words[key].format(areas=names)] * bool(len(areas))
    for _, row in rows.iterrows():
        area = bags.area(row, words)
        if row["impossible_share"] > 0:
            share = words.digits(100 * row["impossible_share"], ".0f")
            share = words["percent"].format(number=share)
            said.append(words["warn_bags_or_habitat"].format(area=area, share=share))
        if row["habitat_km2"] < row["searched_km2"]:
            sizes = {key: words.count(row[f"{key}_km2"]) for key in ("habitat", "searched")}
            said.append(words["warn_small_habitat"].format(area=area, **sizes))
    if whole["bag"] > BEYOND_THE_RECORD * whole["record_bag"] > 0:
        record = words.digits(whole["record_bag"], ",.0f")
        times = words.number(whole["bag"] / whole["record_bag"])
        said.append(words["warn_beyond_record"].format(times=times, record=record))
    if whole["binding_limit"] == "out_of_reach":
        left = bags.with_range(whole, words, "next_")
        said.append(words["warn_out_of_reach"].format(left=left, measure=measure))
    if len(hunted) and whole["abundance"] < whole["threshold"]:
        said.append(
            words["warn_under_threshold"].format(threshold=words.digits(whole["threshold"]))
        )
    if len(hunted) and whole["abundance"] < FAR_BELOW_USUAL * whole.get("usual", 0):
        said.append(words["warn_far_below_usual"])
    if (advice.path_of(whole).get("target_high", pd.Series()) < whole["threshold"]).any():
        said.append(words["warn_target_under_threshold"])
    fall = 1 - whole["next_q50"] / whole["abundance"] if whole["abundance"] else 0
    is_unchecked = rows["threshold"].isna().all() and advice.paths.empty and not advice.by_shares
    if is_unchecked and len(hunted) and fall > UNCHECKED_FALL:
        said.append(words["warn_unchecked_fall"].format(fall=words.percent(fall)))
    return said


def assumptions(advice: Advice, measure: str, words: Words) -> list[str]:
    """The rule as it was applied, and what the figures rest on."""
    if advice.withheld:
        return []
    terms, rule, whole = advice.terms, advice.terms["rule"], advice.advised.iloc[0]
    has_threshold, said = advice.options["threshold"].notna().any(), []

    def say(key: str, applies: Any = True, **values: str) -> None:
        said.extend([words[key].format(**values)] if applies else [])

    def share(value: float | None) -> str:
        return bags.share(value or 0, words)

    say("rule_share", rule.get("greatest_share") is not None, share=share(rule["greatest_share"]))
    if rule["close_below"]:
        say("rule_close", level=words.digits(rule["close_below"]), measure=measure)
    elif rule["close_below"] is None and rule["closes_by_default"]:
        say("rule_close_default", has_threshold)
        without = advice.advised[advice.advised["threshold"].isna()]
        say("rule_close_usual", without["closing_level"].notna().any())
    say("rule_risk", has_threshold, points=words.digits(100 * rule["added_risk"], ".3g"))
    known = advice.areas.dropna(axis=1, how="all")
    young, rise = rule.get("least_young_per_pair"), rule.get("greatest_rise")
    say("rule_young", young and "young_per_pair" in known, young=words.digits(young or 0))
    say("rule_rise", rise is not None and {"last_bag", "animals"} <= {*known}, rise=share(rise))
    say("rule_no_threshold", not has_threshold and advice.paths.empty)
    if advice.by_shares:
        low, high = (words.digits(10 * end, ".3g") for end in rule["additivity"])
        loss = low if low == high else words["range"].format(low=low, high=high)
        say("rule_additivity", loss=loss)
        say("rule_habitat", terms["habitat_share"], share=share(terms["habitat_share"]))
        say("rule_no_habitat", advice.options["bag"].isna().any())
        say("rule_no_share_now", not any(terms["shares_now"].values()))
    elif counted := terms.get("counted_share"):
        mean, sd = map(words.digits, counted)
        say("rule_counted_share", mean=mean, sd=sd, animals=words.number(whole["animals"]))
    say("rule_wounding", lost := terms.get("wounding_loss"), share=share(lost))
    if now := terms.get("shares_now", {}).get("total"):
        say("rule_share_now", not whole["impossible_share"] > 0, share=share(now))
    say("rule_one_model", not advice.by_shares)
    return said


def _is_hunted(rows: pd.DataFrame) -> pd.Series:
    return (rows["harvest_share"] > 0) | (rows["bag"] > 0)


def _names(rows: pd.DataFrame, words: Words) -> str:
    return some([bags.area(row, words) for _, row in rows.iterrows()], words)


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
    return f"{said} {words['answer_as_now']}" if limit == "as_now" else said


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
