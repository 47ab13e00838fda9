"""Read distances, whether they are exact or were recorded in bands."""

import re
from collections.abc import Iterable

import pandas as pd

from warehouse import limits
from warehouse.errors import DataError
from warehouse.formats.fields import Fields, scale
from warehouse.kinds import Column
from warehouse.reading import UNITS, band_limits
from warehouse.tables.text import plain
from warehouse.tables.values import CellError

LIMITS = ["distance_from_m", "distance_to_m"]


def band_headers(headers: Iterable[str]) -> dict[str, str]:
    """Headers such as 0-25, (25,50] or X50.100, in the form of the setting `wide`."""
    bands = {}
    for header in headers:
        label = re.sub(r"^x\.?(\d+)\.(\d+)\.?(?=m?$)", r"\1-\2", plain(header))
        label = re.sub(r"^(?:d|dist|distance|band|avstand|avstånd)[ _.]?(?=[\d<>(\[])", "", label)
        if (found := band_limits(label)) and found[0] < 1800:
            bands[label] = header
    return bands if len(bands) > 1 else {}


def read_distances(fields: Fields, cells: pd.Series) -> pd.DataFrame:
    """`distance_m` and its `LIMITS`, from exact distances, cells such as 0-25, or two columns."""
    labels = {text: found for text in cells.dropna().unique() if (found := band_limits(text))}
    exact = fields.parse(fields.columns["distance_m"], cells.mask(cells.isin(labels)))
    if fields.reading.signed_distances:
        exact = exact.abs()
    elif exact[exact < 0].nunique() > 1:
        advice = fields.reading.advice(signed_distances=True)
        fields.delivery.remedies.append(f"If a minus sign tells the side of the line, {advice}.")
    bands = fields.frame(LIMITS).reindex(cells.index)
    for side, name in enumerate(LIMITS):
        limits_m = _in_metres(fields, cells.map({t: found[side] for t, found in labels.items()}))
        bands[name] = limits_m.where(cells.isin(labels), bands[name]).mask(exact.notna())
    near, far = (bands[name] for name in LIMITS)
    if (wrong := (near < 0) | (far <= near) | (near.isna() & far.notna())).any():
        row = wrong.idxmax()
        raise DataError(
            f"{fields.table.file}, row {row}: the distance band runs from {near[row]:g} to "
            f"{far[row]:g} m. A band starts at 0 or more, and ends further out."
        )
    return bands.assign(distance_m=exact.fillna((near + far) / 2))


def groups_in_columns(fields: Fields, bands: dict[str, str]) -> pd.DataFrame:
    """A row for each group that the bands' columns count. A row of blanks was not surveyed."""
    counts = pd.DataFrame(
        {label: _numbers_of_groups(fields, header) for label, header in bands.items()}
    )
    counts.loc[counts.index.isin(fields.without_animals)] = 0.0
    fields.leave_out(counts.isna().all(axis=1), "every band is blank, so nothing was surveyed")
    counts = counts.loc[fields.rows]
    if blanks := int(counts.isna().sum().sum()):
        fields.delivery.warnings.append(
            f"Blank bands ({blanks:,}) in rows that fill other bands are taken as no groups."
        )
    if counts.sum().sum() > limits.ROWS:
        raise DataError(f"{fields.table.file}: its bands hold over {limits.ROWS:,} groups.")
    parts = []
    for label, n in counts.items():
        near, far = _in_metres(fields, pd.Series(band_limits(label)))
        values = {"distance_m": (near + far) / 2, LIMITS[0]: near, LIMITS[1]: far}
        parts.append(pd.DataFrame(values, n.index.repeat(n.fillna(0).astype(int))))
    return pd.concat(parts).sort_index(kind="stable")


def _numbers_of_groups(fields: Fields, header: str) -> pd.Series:
    cells = fields.cells(header)
    numbers = fields.parse(Column(header, "whole"), cells)
    if (numbers < 0).any():
        raise CellError(cells, cells[numbers < 0].iloc[0], "is negative.")
    return numbers


def _in_metres(fields: Fields, values: pd.Series) -> pd.Series:
    return scale(values.astype("float64"), UNITS["distance_m"][fields.unit_of("distance_m") or "m"])
