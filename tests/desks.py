"""Simulated field files, and ways to use a desk without a browser."""

import html
import re
import time
from contextlib import contextmanager

import httpx
import numpy as np
import pandas as pd

import tundracast
from tests.projects import ingested, without_self_test
from tundracast.desk.server import serving

GEESE = """
# The spring count at the roosts.
[sources.geese]
format = "counts"
files = "data/geese.csv"
known = "05-31"  # before the meeting
simulated = true

# Everything that flies up is counted.
[populations.goose]
family = "counts"
quantity = "total"
sources = ["geese"]
options = { species = "goose" }
"""
ROOSTS = {"Nordvika": "North", "Holmen": "North", "Sørøya": "South", "Leira": "South"}


def goose_counts(last_year):
    """A census that grows by 4% a year. A later year leaves the earlier ones as they were."""
    rng, years = np.random.default_rng(5), np.arange(2010, 2031)
    rows = [
        pd.DataFrame({"Site": site, "Region": region, "Year": years, "Species": "goose"}).assign(
            Count=np.round(size * 1.04 ** (years - 2010) * rng.lognormal(0, 0.04, len(years)))
        )
        for (site, region), size in zip(ROOSTS.items(), (900, 600, 1200, 400), strict=True)
    ]
    return pd.concat(rows).astype({"Count": int}).query("Year <= @last_year").reset_index(drop=True)


def goose_bags(last_year):
    counted = goose_counts(last_year).groupby("Year")["Count"].sum()
    return (0.08 * counted).round().astype(int).rename_axis("Hunting year").reset_index(name="Shot")


def as_file(name, rows):
    return name, rows.to_csv(index=False).encode()


def goose_project(folder, more="", counts=None):
    """With the counts up to 2023 stored."""
    tundracast.init(folder)
    (folder / "data").mkdir()
    (goose_counts(2023) if counts is None else counts).to_csv(
        folder / "data/geese.csv", index=False
    )
    with (folder / "tundracast.toml").open("a", encoding="utf-8") as file:
        file.write(GEESE + more)
    project = without_self_test(tundracast.Project(folder))
    assert not ingested(project).problems
    return project


def contents(project):
    """All that a change could touch, but for who is signed in."""
    return {
        path.relative_to(project.folder).as_posix(): path.read_bytes()
        for path in project.folder.rglob("*")
        if path.is_file()
        and path.name not in ("users.json", ".lock")
        and path.parent.name != "locks"
    }


def until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return found


@contextmanager
def desk_of(project, url=None):
    with serving(project, 0, "127.0.0.1", url) as open_desk:
        yield open_desk.address


class Person(httpx.Client):
    """Signed in, and sends forms as a browser on the desk's own page would."""

    def __init__(self, link):
        address = link.partition("/sign-in")[0]
        super().__init__(base_url=address, trust_env=False, timeout=120, follow_redirects=True)
        self.token = hidden(self.get(link).text)["token"]

    def __enter__(self):
        return self  # Signing in has opened it.

    def submit(self, path, data=(), **options):
        headers = {"Origin": str(self.base_url).rstrip("/"), "Sec-Fetch-Site": "same-origin"}
        headers |= options.pop("headers", {})
        return self.post(path, data={"token": self.token, **dict(data)}, headers=headers, **options)

    def reads(self, path):
        """The page's text, once it is up to date."""
        reply = self.get(path, params={"done": ""}) if "?" not in path else self.get(path)
        assert reply.status_code == 200, text_of(reply)
        return text_of(reply)


def hidden(page):
    pairs = re.findall(r'<input type="hidden" name="([^"]*)" value="([^"]*)"', page)
    return {html.unescape(name): html.unescape(value) for name, value in pairs}


def text_of(reply):
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", reply.text)).split())
