"""Read what hunters and keepers record: bags, carcasses, diaries, litters and genotypes."""

from warehouse.formats import layouts
from warehouse.formats.format import Format, needs
from warehouse.formats.plain import read_plain

CARCASSES = Format(
    read_plain,
    required=needs("animal_id hunting_year"),
    headers=layouts.COAT
    | {
        "date": ["t_hunting_date"],
        "age_years": ["v_age"],
        "placental_scars": ["v_nb_placental_scars"],
        "embryos": ["v_embryos"],
    },
)
HARVEST = Format(read_plain, needs("hunting_year count"), layouts.COAT)
DIARY = Format(read_plain, needs("site date"))
PUPS = Format(read_plain, needs("year pups"))
GENOTYPES = Format(read_plain, needs("animal_id p_local"), layouts.COAT)
