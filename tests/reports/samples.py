"""Made-up reports for the tests of the page, the brief and the mail."""

import io
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pypdf

from models import registry
from reports import content, notices

REGIONS = ["Čoalbmeŋŧđšžá", "Blåbærøy", "Northmoor", "Westfell"]
HOSTILE = ["<script>alert(1)</script>", "=1+1", '#import "x.typ": *', "$\\nosuch{$ {{ 7*7 }}"]
SPREAD = {"q05": 0.45, "q25": 0.75, "q50": 1.0, "q75": 1.3, "q95": 2.1}
HARVEST = {"ban": 0.0, "half": 0.5, "as_now": 1.0, "more": 1.5}


def pools(regions):
    return [{"level": "total", "unit": "total"}] + [{"level": "region", "unit": r} for r in regions]


def quantiles(median):
    return {name: median * factor for name, factor in SPREAD.items()}


def decisions(regions, effect=-0.2, doubt=0.05):
    """`effect` is the change in log abundance for the present harvest, give or take `doubt`."""
    rows = []
    for pool in pools(regions):
        for option, harvest in HARVEST.items():
            mean = 9 * np.exp(effect * (harvest - 1))
            low, high = sorted(9 * np.expm1((effect + d) * (harvest - 1)) for d in (-doubt, doubt))
            rows.append(
                pool
                | {"option": option, "year": 2019, "mean": mean, **quantiles(mean)}
                | {"threshold": 5.0, "risk": 15 / mean**2}
                | {"difference_q05": low, "difference_q95": high}
            )
    return pd.DataFrame(rows)


def scores(kind, years, crps, coverage=0.9):
    rows = []
    for year in years:
        for model, error in crps.items():
            metrics = {"crps": error, "smape": error / 8 + year % 3 / 40, "coverage90": coverage}
            metrics |= {"smape_poisson_minimum": 0.2, "smape_model_floor": 0.4}
            rows += [(kind, model, year, "autumn", *item) for item in metrics.items()]
    return pd.DataFrame(rows, columns=["kind", "model", "year", "season", "metric", "value"])


def bare(name="ptarmigan", regions=REGIONS[:1], seasons=((2018, "autumn"),)):
    """A first year: a forecast and nothing else."""
    last = {"last_year": 2017, "last_rate": 4.0}
    outlook = [
        pool
        | {"year": year, "season": season, "mean": 6.0, **quantiles(5.234 - n / 2 + ahead)}
        | last
        | {"p_up": 0.78 - 0.12 * n}
        for ahead, (year, season) in enumerate(seasons)
        for n, pool in enumerate(pools(regions), start=0 if len(regions) > 1 else -1)
    ]
    return content.Population(
        name,
        name.title(),
        date(2018, 7, 15),
        "birds_per_km",
        words=registry.words("vole") | registry.words("ptarmigan"),
        harvest_options=HARVEST,
        outlook=pd.DataFrame(outlook),
    )


def full(name="ptarmigan", regions=REGIONS, seasons=((2018, "autumn"),)):
    rng = np.random.default_rng(1)
    history = [
        pool | {"year": year, "season": season, "rate": rng.lognormal(1.4, 0.4), "sites": 9}
        for pool in pools(regions)
        for year in range(2000, 2018)
        for season in {season for _, season in seasons}
        if year != 2005
    ]
    sites = [
        (f"{region} {i}", region, *rng.normal([70 + n % 2 * 0.6, 24 + n], 0.12), rng.gamma(3, 2))
        for n, region in enumerate(regions)
        for i in range(6)
    ]
    crps = {"official": 4.0, "persistence": 5.5, "climatology": 5.0}
    checked = {"year": 2017, "season": "autumn", "issued": date(2017, 7, 15), "observed": 4.0}
    fit = {"model": "covey", "through_year": 2017, "warm_start": True, "seconds": 21.4}
    fit |= {"max_rhat": 1.004, "min_ess": 912.3, "divergences": 0, "passed": True}
    first = bare(name, regions, seasons)
    return replace(
        first,
        abundance_name="birds_per_km2",
        history=pd.DataFrame(history),
        abundance=first.outlook.assign(**quantiles(9.0)),
        sites=pd.DataFrame(sites, columns=["site", "region", "latitude", "longitude", "mean"]),
        last_check=pd.DataFrame(pool | checked | quantiles(3.5) for pool in pools(regions)),
        track_record=pd.concat(
            [scores("issued", [2017], crps), scores("hindcast", range(2010, 2017), crps)]
        ),
        weights=pd.DataFrame({"model": ["covey", "climatology"], "weight": [1.0, 0.0]}),
        chances={"phases": pd.DataFrame([{"year": 2018, "low": 0, "rising": 0.3, "peak": 0.7}])},
        effects=pd.DataFrame(
            [("rodents_lag1", 0.1, 0.25, 0.4), ("harvest", -0.2, -0.05, 0.08)],
            columns=["term", "q05", "q50", "q95"],
        ),
        uncertainty={"parameters": 0.2, "drivers": 0.0, "process": 0.7, "counting": 0.1},
        decisions=decisions(regions, effect=0.1, doubt=0.3),
        harvest_is_correlation=True,
        decisions_taken=pd.DataFrame(
            [(date(2017, 8, 25), regions[0], "Two birds a day.")],
            columns=["date", "region", "text"],
        ),
        warnings=[notices.LateData("rodents", 2018)],
        fits=pd.DataFrame([fit]),
        notes=["3 lines were walked twice."],
    )


def report(*populations, language="en", simulated=False):
    return content.Report(
        "Tundra forecasts",
        date(2018, 7, 15),
        language,
        simulated,
        populations,
        data_notes=["lines.csv: 2 rows left out: no distance"],
        credits=["Made-up surveys"],
        provenance=content.Provenance([content.DataFile("lines", "lines.csv", "ab" * 32)], "1", 7),
    )


def hostile():
    """Every text that a user can set is markup of some kind."""
    text = " ".join(HOSTILE)
    population = replace(
        full(regions=[*HOSTILE, "W" * 80]),
        label=text,
        variable=text,
        notes=[text],
        warnings=[notices.LateData(text, 2018)],
    )
    return replace(
        report(population),
        title=f"{text}\r\nBcc: thief@example.org =?utf-8?q?=0ABcc:_thief@example.org?=",
        failures=[content.Failure("fox", text)],
        data_notes=[text],
        credits=[text],
    )


def pdf_pages(pdf):
    pages = pypdf.PdfReader(io.BytesIO(pdf)).pages
    return [" ".join(page.extract_text().split()) for page in pages]
