"""The share of the birds that are adults, from the groups whose birds were aged.

    adults a group = usual adults at that mean group size · exp(departure)
    departure = overall + year + region in that year + locality in that year

Large groups are broods, so the mean size says most, and the fit of `covey` gives that. The
departures are normal, and are estimated apart from it, from what the sizes leave unexplained.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri, softmax

from models.inputs import index_of
from models.ptarmigan.group_sizes import GroupSizes
from models.ptarmigan.places import Places
from models.ptarmigan.surveys import Surveys

FEWEST_AGED_GROUPS = 30
OVERALL_SD = 0.3
# Equally likely values of the other three standard deviations: lognormal, with median 0.06.
SPREADS = 0.06 * np.exp(ndtri((np.arange(9) + 0.5) / 9))
# A region's mean size in a year is drawn towards the record's by the weight of this many groups.
PRIOR_GROUPS = 5


@dataclass(frozen=True)
class Ages:
    """A group's unaged birds are taken to be like its aged ones."""

    surveys: Surveys
    sizes: GroupSizes

    @cached_property
    def _aged(self) -> np.ndarray:
        return self.surveys.groups[["adults", "juveniles"]].sum(axis=1).to_numpy() > 0

    @property
    def are_known(self) -> bool:
        """A record with only one of the two ages has not told them apart."""
        both = (self.surveys.groups[["adults", "juveniles"]].sum() > 0).all()
        return bool(both and self._aged.sum() >= FEWEST_AGED_GROUPS)

    @cached_property
    def _share_in_group(self) -> np.ndarray:
        groups = self.surveys.groups[self._aged]
        return (groups["adults"] / (groups["adults"] + groups["juveniles"])).to_numpy()

    @cached_property
    def share_by_size(self) -> np.ndarray:
        """The adults' usual share of a group. The rarer, larger sizes are pooled in classes."""
        size_class = np.floor(2 * np.log2(self.sizes.sizes))
        of_group = self.sizes.of_group[self._aged]
        classes, member = np.unique(size_class[of_group], return_inverse=True)
        birds = self.sizes.sizes[of_group]
        share = np.bincount(member, birds * self._share_in_group) / np.bincount(member, birds)
        return np.interp(size_class, classes, share)

    def departures(self, year: int, n_draws: int, rng: np.random.Generator) -> np.ndarray:
        """As [draw, site], for any year. One without aged groups varies as the others did."""
        places, visits = Places.of(self.surveys), self.surveys.visits
        visits = visits.iloc[self.surveys.groups["visit"][self._aged]]
        years = sorted({*visits["year"], year})
        site, when = index_of(visits["site"], places.sites), index_of(visits["year"], years)
        residuals = self._residuals(when * len(places.regions) + places.region_of_site[site])
        variance = max(residuals.var(ddof=1), 1e-4)
        precision, total = np.zeros((2, len(years), len(places.localities)))
        np.add.at(precision, (when, places.locality_of_site[site]), 1 / variance)
        np.add.at(total, (when, places.locality_of_site[site]), residuals / variance)
        drawn = nested_normal(
            precision, total, places.region_of_locality, years.index(year), n_draws, rng
        )
        return drawn[:, places.locality_of_site]

    def _residuals(self, region_and_year: np.ndarray) -> np.ndarray:
        """Each group's adults beyond what its size explains, relative to the usual number.

        Taking out the slope in size leaves them uncorrelated with the fit's error in mean size.
        """
        sizes, shares, means = self.sizes.sizes, self.sizes.shares, self.sizes.means
        adults, deviation = sizes * self.share_by_size, sizes[:, None] - means
        slopes = adults @ (shares * deviation) / ((shares * deviation**2).sum(axis=0) + 1e-12)
        size = sizes[self.sizes.of_group[self._aged]]
        local = np.bincount(region_and_year, size) + PRIOR_GROUPS * size.mean()
        local = (local / (np.bincount(region_and_year) + PRIOR_GROUPS))[region_and_year]
        usual, slope = (np.interp(local, means, curve) for curve in (adults @ shares, slopes))
        return (size * self._share_in_group - slope * (size - local)) / np.maximum(usual, 0.05) - 1


def nested_normal(
    precision: np.ndarray,
    total: np.ndarray,
    region: np.ndarray,
    year: int,
    n_draws: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Exact posterior draws of one year's departures, as [draw, locality].

    The data are [year, locality] sums of 1 / variance and of value / variance. What they say is
    passed up from localities to the overall mean, for every choice of `SPREADS`, and draws then go
    down again.
    """
    choices = np.array(list(itertools.product(SPREADS, repeat=3)))
    variances = np.column_stack([choices, np.full(len(choices), OVERALL_SD)]) ** 2
    in_region = np.eye(region.max() + 1)[region]
    evidence, log_likelihood, levels = np.stack([precision, total])[:, None], 0.0, []
    for level, variance in enumerate(variances.T):
        kept = 1 / (1 + variance[:, None, None] * evidence[0])
        pull = variance[:, None, None] * evidence[1]
        log_likelihood += (np.log(kept) + kept * pull * evidence[1]).sum(axis=(1, 2)) / 2
        row = year if level < 3 else 0
        levels.append((kept[:, row], pull[:, row], variance[:, None]))
        evidence = kept * evidence
        evidence = (
            evidence.sum(axis=-min(level, 2), keepdims=True) if level else evidence @ in_region
        )

    choice = rng.choice(len(choices), n_draws, p=softmax(log_likelihood))
    value = np.zeros((n_draws, 1))
    for level in reversed(range(len(levels))):
        kept, pull, variance = (part[choice] for part in levels[level])
        parent = value if level else value[:, region]
        value = rng.normal(kept * (parent + pull), np.sqrt(kept * variance))
    return value
