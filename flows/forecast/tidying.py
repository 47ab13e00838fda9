"""Keeps hindcasts small on disk. Nothing behind an issued forecast is touched."""

from collections.abc import Iterator
from contextlib import contextmanager

from flows.project_folder import ProjectFolder
from models.sampling.posterior import Posterior
from warehouse import fits, forecasts
from warehouse.files import hashed_path


@contextmanager
def afterwards(project: ProjectFolder) -> Iterator[None]:
    """Remove what the block replaced, and keep of its fits only what a warm start needs."""
    with project.reading() as connection:
        draws_before = forecasts.draws_in_use(connection)
        fits_before = forecasts.fits_in_use(connection)
        posteriors = fits.posteriors_in_use(connection)
    yield
    with project.writing() as connection:
        posteriors |= fits.posteriors_in_use(connection)
        kept = fits_before & forecasts.fits_in_use(connection)
        for fit in fits.of_hindcasts(connection):
            data = fit.fit_id not in kept and fits.load_posterior(project.folder, fit)
            if data and (posterior := Posterior.from_bytes(data)).n_draws:
                small = fits.save_posterior(project.folder, posterior.without_draws().to_bytes())
                fits.replace_posterior(connection, fit, small)
        unused = {
            forecasts.DRAWS: draws_before - forecasts.draws_in_use(connection),
            fits.POSTERIORS: posteriors - fits.posteriors_in_use(connection),
        }
    for folder, hashes in unused.items():
        for sha256 in hashes:
            hashed_path(project.folder / folder, sha256).unlink(missing_ok=True)
