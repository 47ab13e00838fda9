"""Prospects with known distributions, and random ones for every kind of population."""

from dataclasses import asdict, replace

import numpy as np
import pandas as pd
from scipy import stats

from checks.advice import Proposed
from flows.forecast.advising import area_facts
from models.advice import tree
from models.advice.effects import Projected, Subtraction
from models.advice.rule import Prospect
from models.advice.terms import Area, Rule

SHARES = Rule(greatest_share=0.15, additivity=(0.6, 1.5))
KINDS = ("lines", "published densities", "census", "counted share", "kills")


def normal(n=4000):
    return stats.norm.ppf((np.arange(n) + 0.5) / n)


def area(name="total", level="total", sites=("a",), **more):
    return Area(level, name, pd.Series(1.0, list(sites)), **more)


def grouse(density=10.0, threshold=5.0, forecast_share=0.0, **more):
    """A stock that is known exactly, and next year's lognormal around it."""
    course = density * np.exp(np.outer([0, 0.5], normal()))
    effect = Subtraction(course, 1.0, 1.5, forecast_share)
    return Prospect(more.pop("area", area(threshold=threshold)), course[0], effect, **more)


def census(animals, growth=1.1, sd=0.05, years=1, share_now=0.08, **levels):
    steps = np.arange(years + 1)[:, None]
    course = animals * growth**steps * np.exp(sd * np.sqrt(steps) * normal(1000))
    whole = area(is_total=True, **levels)
    return Prospect(whole, course[0], Subtraction(course), share_now, float(animals))


def proposed(rulings, rule, options, **more):
    total = next(iter(rulings)).area
    facts = area_facts(rulings, bool(rule.additivity))
    return Proposed(options, facts, list(total.effort.index), asdict(rule), **more)


def random_areas(rng, kind):
    """Regions, with hunting areas that lie in one, cross a border or lie in each other."""
    is_total = kind not in KINDS[:2]
    sites = [f"s{n}" for n in range(1 if kind == "kills" else rng.integers(1, 9))]
    effort = pd.Series(1.0 if is_total else rng.uniform(1, 4, len(sites)), sites)
    usual = pd.Series(rng.lognormal(rng.uniform(1, 3 + 5 * is_total), 0.6, len(sites)), sites)
    region = np.sort(rng.integers(0, 3, len(sites)))
    members = [("total", "total", sites)]
    members += [("region", f"R{n}", effort.index[region == n]) for n in np.unique(region)]
    first, last = sorted(rng.integers(0, len(sites) + 1, 2))
    if first < last and kind != "kills":
        members.append(("area", "Club", sites[first:last]))
        members += [("area", "Estate", sites[first : first + 1])] * int(last - first > 2)
    has_habitat, named = rng.choice([0, 0.7, 1]) * (not is_total), []
    for level, name, inside in members:
        size = usual[inside].sum() if is_total else usual[inside].mean()
        chance = 0.6 if level == "total" else 0.2
        target = size * rng.uniform(0.5, 1.3) * np.array([1, rng.choice([1, 1.3])])
        named.append(
            Area(
                level,
                name,
                effort[inside],
                size * rng.uniform(0.2, 2) if rng.random() < chance else None,
                10.0 * effort[inside].sum() if rng.random() < has_habitat else None,
                target=tuple(target) if rng.random() < chance / 2 else None,
                is_total=is_total,
            )
        )
    if rng.random() < 0.3:
        size = usual.sum() if is_total else usual.mean()
        named[0] = replace(named[0], close_below=size * rng.uniform(0, 1))
    return named, usual


def random_rule(rng, kind):
    def sometimes(low, high):
        return rng.uniform(low, high) if rng.random() < 0.4 else None

    is_share = kind in KINDS[:2]
    return Rule(
        rng.uniform(0, 0.4) if is_share else sometimes(0, 0.4),
        rng.uniform(0, 0.2),
        sometimes(1, 3),
        sometimes(0, 0.5),
        int(rng.integers(1, 4)),
        kind != "kills",
        (0.6, 1.5) if is_share else None,
    )


def random_prospects(seed, kind, named, usual, scale=1.0, n_draws=60):
    """With one seed, the stocks differ only by `scale`."""
    rng, areas, sites = np.random.default_rng(seed), tree.arranged(named, usual), usual.index
    year = (
        rng.lognormal(0, 0.6) * rng.lognormal(0, 0.4, len(sites)) * (rng.random(len(sites)) > 0.05)
    )
    shocks = rng.normal(0, rng.uniform(0.03, 0.35), (4, n_draws, 1)).cumsum(axis=0)
    shocks = (
        shocks + rng.normal(0, 0.05, (4, n_draws, len(sites))) + np.arange(4)[:, None, None] / 10
    )
    course = scale * usual.to_numpy() * year * np.exp(shocks)
    gaps = pd.Series(rng.choice([0, 0, 0, 0, 1, 2], len(sites)), sites)
    young, each = pd.Series(rng.uniform(1, 7, len(sites)), sites), rng.lognormal(0.8, 0.07, n_draws)
    loss, share_now, found = rng.uniform(0.6, 1.5, n_draws), rng.uniform(0, 0.3), []
    persistence = rng.uniform(0, 1, (1, n_draws))
    for one in areas:
        own, inside = np.stack([one.pooled(draws, sites) for draws in course]), one.effort.index
        animals = float(np.median(own[0]))
        if kind in KINDS[:2]:
            lasting = persistence if kind == "lines" else None
            effect = Subtraction(own, loss, 1.5, share_now / 2, lasting)
            animals = animals * one.habitat_km2 if one.habitat_km2 else None
        elif kind == "kills":
            shares = np.linspace(0, 1.5, 7)
            effect = Projected(
                shares, own[1:] * np.exp(-0.5 * np.outer(shares, [1, 2, 3]))[..., None]
            )
        else:
            wounding = 1 if kind == "census" else 1.25
            effect = Subtraction(own, wounding, wounding, most=1 / wounding)
            effect = effect if kind == "census" else replace(effect, animals_each=each)
            animals = effect.hunted
        size = usual[inside].sum() if one.is_total else usual[inside].mean()
        found.append(
            Prospect(
                one,
                own[0],
                effect,
                share_now,
                animals,
                size,
                young[inside].mean(),
                np.ceil(0.1 * size * (one.habitat_km2 or 1)),
                years_unsurveyed=gaps[inside].min(),
                saw_none=not own[0].any(),
            )
        )
    return found
