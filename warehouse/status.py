"""What the warehouse holds, in brief. No pandas here: `status` should answer at once."""

from datetime import date
from typing import Any

from warehouse.database import Connection
from warehouse.rows import select

QUERIES = {
    "sources": """
        SELECT source, count(*) AS files, max(ingested_at)::DATE AS last_ingest
        FROM inputs.deliveries WHERE precedence IS NOT NULL GROUP BY ALL ORDER BY ALL""",
    "observations": """
        SELECT population, count(DISTINCT site) AS sites, min(year) AS first_year,
               max(year) AS last_year, count(*) AS surveys, sum(count) AS counted
        FROM observations GROUP BY ALL ORDER BY ALL""",
    "still_out": """
        SELECT population, source, year, season, due,
               CASE WHEN count(site) = 0 THEN 'everything'
                    ELSE count(site) || ' of ' || expected_sites || ' sites: '
                         || CASE WHEN length(string_agg(site, ', ')) <= 100
                                 THEN string_agg(site, ', ' ORDER BY site)
                                 ELSE 'in ' || string_agg(DISTINCT region, ', ' ORDER BY region) END
               END AS missing
        FROM outstanding WHERE site IS NOT NULL OR due <= $today
        GROUP BY population, source, year, season, due, expected_sites ORDER BY ALL""",
    "forecasts": """
        SELECT population, kind, count(*) AS forecasts, max(issued) AS latest,
               count(*) FILTER (forecast_id IN (SELECT forecast_id FROM score_values)) AS scored,
               bool_or(simulated) AS simulated
        FROM provenance WHERE model = 'official' GROUP BY ALL ORDER BY ALL""",
    "fits": """
        SELECT population, model, through_year, warm_start, round(seconds)::INT AS seconds,
               round(max_rhat, 3) AS max_rhat, round(min_ess)::INT AS min_ess, passed
        FROM fit_runs
        QUALIFY row_number() OVER (PARTITION BY population, model ORDER BY position DESC) = 1
        ORDER BY ALL""",
    "mail": "SELECT status, count(*) AS messages FROM outbox GROUP BY ALL ORDER BY ALL",
}


def status(connection: Connection) -> dict[str, list[dict[str, Any]]]:
    today = f"DATE '{date.today()}'"
    return {name: select(connection, sql.replace("$today", today)) for name, sql in QUERIES.items()}
