"""Tell from its header what an unused column may hold. This only ever leads to a warning."""

import re

from warehouse.tables.text import header_key, plain

# Whole words of a header, in English, Norwegian, Swedish and French.
_WORDS = {
    "species": "species sp spp taxon scientificname vernacularname art arter artsnavn artnamn "
    "espèce espece",
    "group_size": "size cluster group flock covey brood count number num individuals birds "
    "animals n no total antall ant antal flokk flock kull gruppe grupp taille nombre",
    "count": "count number individuals animals n antall ant antal nombre",
    "effort": "effort samplesizevalue length km nights trapnights traps hours minutes duration "
    "points innsats insats lengde längd felledøgn fällnätter",
    "visit_id": "visit repeat replicate rep occasion round pass walk run session season period "
    "survey month day date night besøk besök runde omgang omgång gjentak sesong säsong dato datum "
    "måned månad dag passage",
    "region": "region area estate stratum district county område omrade fylke län terreng vald",
    "season": "season seas sesong säsong årstid saison",
    "unit": "unit units enhet unité",
}
_DAY = re.compile(r"(?:day|dag|døgn|dygn|jour|night|natt|occasion|check|capture|[cd])([12])")


def may_hold(name: str, header: str) -> bool:
    if name in ("day1", "day2"):
        match = _DAY.fullmatch(header_key(header))
        return bool(match) and name.endswith(match[1] if match else "")
    words = re.findall(r"[^\W\d_]+", plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)))
    if name in ("group_size", "count") and {"id", "nr", "code"} & set(words):
        return False
    if name in ("group_size", "count") and len(words) > 2 and "n" in words[1:]:
        words.remove("n")  # As in "year n-1".
    return not set(_WORDS.get(name, "").split()).isdisjoint([*words, header_key(header)])
