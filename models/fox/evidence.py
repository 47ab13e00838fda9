"""The records as the arrays that the model is fitted to."""

from typing import Any, NamedTuple

import numpy as np

from models.fox import seasons
from models.fox.options import FoxOptions
from models.fox.records import FoxData
from models.fox.surveys import FEMALE_SHARE

# A negative binomial of this size or more is taken for a Poisson.
POISSON = 1e12


class Evidence(NamedTuple):
    """By year from June, and by age where there are ages. The surveys are a list of their own."""

    rodents_before: Any  # From the year before the first
    harvested: Any  # Foxes of both sexes, as reported
    exposure: Any  # Foxes reported for each female harvested, and 0 without a total
    exposure_size: Any  # One over the squared CV of the exposure
    effort: Any
    aged: Any
    unaged_adults: Any
    dens: Any
    pups: Any
    immigrants: Any  # Among the genotyped foxes of all years
    residents: Any
    mean_bag: Any  # Females harvested in the whole area in a mean season
    density_centre: Any  # 0 unless it is set
    area_km2: Any  # 0 unless it is known
    hunt_by_february: Any
    mean_surveyed: Any  # Foxes of both sexes, and 0 without surveys
    survey_year: Any  # A position among the years
    survey_log_females: Any
    survey_log_sd: Any
    survey_hunt_done: Any
    survey_year_gone: Any


def evidence(data: FoxData, rodents_before: np.ndarray, options: FoxOptions) -> Evidence:
    surveys = data.surveys
    return Evidence(
        rodents_before=rodents_before,
        harvested=np.nan_to_num(data.harvested),
        exposure=np.nan_to_num(data.share_reported) / data.female_share,
        exposure_size=1 / np.fmax(np.expm1(data.share_log_variance), 0.1 / POISSON),
        effort=data.effort,
        aged=data.aged,
        unaged_adults=data.unaged_adults,
        dens=data.dens,
        pups=data.pups,
        immigrants=np.array(data.immigrants),
        residents=np.array(data.residents),
        mean_bag=np.array(np.nanmean(np.maximum(data.whole_harvest * data.female_share, 1))),
        density_centre=np.array(options.density_centre or 0.0),
        area_km2=np.array(data.area_km2 or 0.0),
        hunt_by_february=np.array(seasons.hunt_done(data.hunt_by_month, seasons.FEBRUARY)),
        mean_surveyed=np.array(surveys.foxes.mean() if surveys.when else 0.0),
        survey_year=surveys.year,
        # An estimate that is right on average is a little too low on the log scale.
        survey_log_females=np.log(surveys.foxes * FEMALE_SHARE) + surveys.log_sd**2 / 2,
        survey_log_sd=surveys.log_sd,
        survey_hunt_done=surveys.hunt_done,
        survey_year_gone=surveys.year_gone,
    )
