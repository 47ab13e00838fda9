"""Keep sites of the same name in different regions apart.

Rows are stored under the name that their file gives. Whether a name is shared depends on all the
files in use, so it is settled when their rows are put together.
"""

import pandas as pd

NO_REGION = "all"
_KINDS = ("surveys", "counts", "estimates")


def in_two_regions(frame: pd.DataFrame) -> pd.Series:
    """The rows whose site lies in more than one region in the same season."""
    when = [frame[name] for name in ("site", "year", "season") if name in frame]
    regions = frame["region"].mask(frame["region"] == NO_REGION)
    return (regions.groupby(when).transform("nunique") > 1) & regions.notna()


def shared_names(frame: pd.DataFrame) -> list[str]:
    """Names that several sites have. A site that merely changes its region is still one site."""
    regions = frame.loc[in_two_regions(frame), "region"].unique()
    n_regions = frame[frame["region"].isin(regions)].groupby("site")["region"].nunique()
    return list(n_regions.index[n_regions > 1])


def kept_apart(frames: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Put the region before each shared name. Rows with the same `layer` came from one file."""
    frames = dict(frames)
    for kind in (kind for kind in _KINDS if kind in frames):
        frame = frames[kind]
        if names := shared_names(frame):
            frames[kind] = _with_region(frame, "site", frame["site"].isin(names))
    if "detections" in frames and frames["surveys"]["survey_id"].duplicated().any():
        surveys, groups = frames["surveys"], frames["detections"]
        link = ["layer", "survey_id"]
        frames["surveys"] = _with_region(surveys, "survey_id", surveys.duplicated(link[1], False))
        ids = surveys[link].assign(new=frames["surveys"]["survey_id"])
        new = groups[link].merge(ids, how="left", on=link)["new"].set_axis(groups.index)
        frames["detections"] = groups.assign(survey_id=new)
    return frames


def shared_name_warnings(frames: dict[str, pd.DataFrame]) -> list[str]:
    """Takes rows as they are stored."""
    warnings = []
    for frame in (frames[kind] for kind in _KINDS if kind in frames):
        if names := shared_names(frame):
            regions = sorted(frame.loc[frame["site"] == names[0], "region"].unique())
            sites = " and ".join(repr(f"{region} {names[0]}") for region in regions[:2])
            warnings.append(
                f"Site names that repeat between regions ({len(names):,}) are taken as different "
                f"sites, such as {sites}. If one region is spelt in two ways, join the spellings "
                "in aliases.region."
            )
    return warnings


def _with_region(frame: pd.DataFrame, column: str, where: pd.Series) -> pd.DataFrame:
    return frame.assign(
        **{column: frame[column].mask(where, frame["region"] + " " + frame[column])}
    )
