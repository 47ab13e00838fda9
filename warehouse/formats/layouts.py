"""Headers and words that are understood without any setting."""

COAT = {
    "site": ["sn_site"],
    "region": ["sn_region"],
    "year": ["t_year"],
    "season": ["t_season"],
    "date": ["t_date"],
    "species": ["v_species"],
    "animal_id": ["v_individual_id"],
    "hunting_year": ["t_hunting_year"],
    "birth_year": ["v_year_birth"],
    "sex": ["v_sex"],
}

FROST_PRECIPITATION = "sum(precipitation_amount P1D)"
# As headers of a wide table, or as values in a long one. seNorge misspells Celsius.
WEATHER_VARIABLES = {
    "temperature_c": [
        "tm(Celcius)",
        "tm(Celsius)",
        "tm",
        "mean(air_temperature P1D)",
        "Middeltemperatur (døgn)",
        "Mean air temperature (24 h)",
    ],
    "precipitation_mm": [
        "rr(mm)",
        "rr",
        FROST_PRECIPITATION,
        "Nedbør (døgn)",
        "Precipitation (24 h)",
    ],
}

# By column: each word that is stored, and its other spellings. "" stands for missing.
WORDS: dict[str, dict[str, list[str]]] = {
    "season": {
        "spring": ["vår", "vaar", "var"],
        "autumn": ["fall", "høst", "hoest", "host", "haust"],
        "annual": [],
        "summer": ["sommer"],
        "winter": ["vinter"],
    },
    "sex": {
        "female": ["f", "hunn", "tispe", "femelle"],
        "male": ["m", "hann", "mâle"],
        "": ["u", "unknown", "ukjent", "?"],
    },
    "design": {"line": ["line transect"], "point": ["point transect", "point count"]},
    "variable": WEATHER_VARIABLES,
}
FLAGS = {"1": ["true", "yes", "ja", "sann"], "0": ["false", "no", "nei", "usann"]}
MISSING = ("", "NA", "N/A", "NaN", "NULL", "<NA>", "#N/A", "#I/T", "-", ".", "..", "...", ":")
