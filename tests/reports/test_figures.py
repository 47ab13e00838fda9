import io

import matplotlib.image
import numpy as np
import pandas as pd
from matplotlib.colors import to_rgb

from reports import figure_style, figures


def test_a_year_without_a_survey_breaks_the_line():
    history = pd.DataFrame({"year": [2003, 2000, 2001], "season": "annual", "rate": [3.0, 1, 0]})
    years, rates = figures._with_gaps(history, "rate")
    assert years == [2000, 2001, 2002, 2003]
    np.testing.assert_array_equal(rates, [1, 0, np.nan, 3])


def test_broken_mathematics_is_text_and_simulated_figures_are_stamped():
    def stamp_pixels(simulated):
        figure, [axes] = figure_style.new_figure(width=3, height=2)
        axes.barh([f"$\\nosuch{i}{{$" for i in range(3)], [1, 10, 100])
        axes.set(xscale="log", title="$\\nosuch{$")
        pixels = matplotlib.image.imread(io.BytesIO(figure_style.to_png(figure, simulated)))
        return np.isclose(pixels[..., :3], to_rgb(figure_style.VERMILION), atol=0.02).all(-1).sum()

    assert stamp_pixels(False) == 0
    assert stamp_pixels(True) > 100
