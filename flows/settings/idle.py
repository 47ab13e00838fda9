"""Settings that are valid, but can have no effect on this population."""

from flows.settings.population import PopulationSettings
from models.inputs import Inputs

NO_ADVICE = {
    "counts": "the count is not known to be a part of the animals. Set options.census if it is "
    'all of them (at the desk: "The count is a census"), '
    'options.counted_share if it is a share, or quantity = "density" with '
    "advice.additivity",
    "density": "nothing says what a bag does. Set advice.additivity, such as [0.6, 1.5]",
    "other": "this family gives no harvest advice",
}


def idle_settings(name: str, settings: PopulationSettings, inputs: Inputs) -> list[str]:
    key, said = f"populations.{name}", _idle_advice(settings, inputs)
    if "counted" in settings.options.model_fields_set and not settings.subtracts_bags:
        said["options.counted"] = "no bags are subtracted without `census` or `counted_share`"
    found = [f"{key}.{setting} has no effect: {why}." for setting, why in said.items()]
    is_named = inputs.is_total and "variable" in settings.options.model_fields_set
    if is_named and "_per_" in (variable := inputs.options.variable):
        found.append(f"{key}.options.variable is {variable!r}, but the sites are summed.")
    return found


def _idle_advice(settings: PopulationSettings, inputs: Inputs) -> dict[str, str]:
    advice, family = settings.advice, settings.model_family
    chosen = advice.model_fields_set
    if not settings.is_hunted(inputs):
        kind = "counts" if "census" in type(settings.options).model_fields else "other"
        kind = "density" if family.quantity_of(settings.options) == "density" else kind
        return {"advice": NO_ADVICE[kind]} if chosen - {"when_counts_arrive"} else {}
    is_share, areas = bool(settings.rule_for(inputs).additivity), advice.areas.values()
    has_bags = advice.bags or "harvest" in inputs.tables or family.measure(inputs).is_harvest
    has_habitat = any(map(advice.habitat_km2, advice.areas))
    has_numbers = not is_share or has_habitat or family.habitat_km2(inputs) is not None
    in_model = "the model takes the bag from the animals itself"
    conditions = {
        "added_risk": (settings.thresholds, "there is no threshold"),
        "years_to_target": (advice.target or any(a.target for a in areas), "there is no target"),
        "least_young_per_pair": (
            family.counted_stock(inputs) is not None,
            "the records do not tell young from adults",
        ),
        "greatest_rise": (
            has_bags and has_numbers,
            "an area's habitat_km2 is needed" if has_bags else "no bags are recorded",
        ),
        "habitat_share": (any(a.land_km2 for a in areas), "no area has a land_km2"),
        "additivity": (is_share, in_model),
        "when_counts_arrive": (is_share, "only advice on a density is issued as the counts arrive"),
        "share_now": (is_share, in_model),
    }
    said = {f"advice.{k}": why for k, (acts, why) in conditions.items() if k in chosen and not acts}
    if has_habitat and not is_share:
        said["advice.areas.*.habitat_km2"] = "the number of animals comes from the counts"
    return said
