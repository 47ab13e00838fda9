"""Where the surveys and the carcasses disagree. A joint fit would hide that in a compromise."""

import numpy as np
from scipy import stats

from models.fox import model
from models.fox.parameters import LOG_IMMIGRATION, LOG_NATURAL
from models.fox.priors import FoxPrior
from models.fox.surveys import FEMALE_SHARE, FoxSurveys
from models.sampling.posterior import Posterior

# A disagreement is reported when chance would give one as large less often than this.
RARE = 0.1
# Several rates are looked at, so each must be rarer.
RARE_FOR_A_RATE = 0.02
RATES = {
    "the natural mortality of juveniles": slice(LOG_NATURAL, LOG_NATURAL + 1),
    "the natural mortality of adults": slice(LOG_NATURAL + 1, LOG_IMMIGRATION),
    "immigration": slice(LOG_IMMIGRATION, LOG_IMMIGRATION + 1),
}


def expected_foxes(surveys: FoxSurveys, fit: Posterior) -> np.ndarray:
    """The foxes alive at each survey in each draw of a fit, as [draw, survey]."""
    females, harvest, natural = (
        fit[name][:, surveys.year] for name in ("females", "harvest_mortality", "natural_mortality")
    )
    gone = surveys.hunt_done[:, None], surveys.year_gone[:, None]
    return (females * model.still_alive(harvest, natural, *gone)).sum(axis=2) / FEMALE_SHARE


def level(surveys: FoxSurveys, without_surveys: Posterior) -> list[str]:
    """Whether the surveys lie where the other records would have put them."""
    alone = np.log(expected_foxes(surveys, without_surveys)).mean(axis=1)
    seen, error = np.log(surveys.foxes).mean(), np.linalg.norm(surveys.log_sd) / len(surveys.foxes)
    below = stats.norm.cdf(seen, alone, error).mean()
    if min(below, 1 - below) >= RARE / 2:
        return []
    low, median, high = map(_rounded, np.exp(np.quantile(alone, [0.05, 0.5, 0.95])))
    return [
        f"The sources disagree. The surveys found about {_rounded(np.exp(seen))} foxes of both "
        f"sexes, where the other records and the priors alone give {median} (90% range {low} to "
        f"{high}). The number of foxes follows the surveys, so it is wrong if they miss foxes or "
        "cover another area than the harvest does."
    ]


def years(surveys: FoxSurveys, fit: Posterior) -> list[str]:
    """Whether the joint fit misses the surveys by more than their CVs allow."""
    miss = (np.log(surveys.foxes) - np.log(expected_foxes(surveys, fit))) / surveys.log_sd
    if stats.chi2.sf((miss**2).sum(axis=1), miss.shape[1]).mean() >= RARE / 2:
        return []
    worst = int(np.abs(miss.mean(axis=0)).argmax())
    return [
        "The sources disagree on how the population has changed. The fit is furthest from the "
        f"survey of {surveys.when[worst]}, which found {_rounded(surveys.foxes[worst])} foxes "
        f"where the fit has {_rounded(np.median(expected_foxes(surveys, fit)[:, worst]))}."
    ]


def rates(fit: Posterior, prior: FoxPrior) -> list[str]:
    """A rate that has been pushed out of its prior is where the fit has put a conflict."""
    mean, covariance = prior.mean, prior.covariance
    found = []
    for name, part in RATES.items():
        fitted, expected = np.median(fit["typical"][:, part].mean(axis=1)), mean[part].mean()
        distance = (fitted - expected) / np.sqrt(covariance[part, part].mean())
        if 2 * stats.norm.sf(abs(distance)) < RARE_FOR_A_RATE:
            found.append(
                f"To match the surveys, the fit puts {name} at {np.exp(fitted):.2g} a year, far "
                f"from the {np.exp(expected):.2g} that its prior expects."
            )
    return found


def _rounded(foxes: float) -> str:
    return f"{float(f'{foxes:.2g}'):,.0f}"
