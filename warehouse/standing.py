"""Where the year stands, and whole tables for a spreadsheet."""

from datetime import date
from typing import Any

from warehouse.database import Connection
from warehouse.rows import select

Rows = list[dict[str, Any]]
# Superseded revisions and the models behind `official` would only confuse in a spreadsheet.
_OFFICIAL = "WHERE model = 'official' AND NOT superseded"
TABLES = {
    "observations": "FROM observations",
    "forecasts": f"FROM forecasts {_OFFICIAL} AND kind = 'issued'",
    "stock": "FROM stock",
    "advice": "FROM advice",
    "trends": "FROM trends",
    "scores": "FROM scores WHERE NOT superseded",
    "doubts": "SELECT * EXCLUDE (file_rows) FROM doubts",
}


def by_year(connection: Connection) -> Rows:
    """`counted` is the sum of the counts, or the mean of the estimates."""
    return select(
        connection,
        """SELECT population, year, count(DISTINCT site) AS sites,
                  round(coalesce(sum(count), avg(estimate)), 3)::DOUBLE AS counted,
                  round(sum(effort), 3)::DOUBLE AS effort
           FROM observations GROUP BY ALL ORDER BY ALL""",
    )


def last_issued(connection: Connection) -> dict[str, date]:
    sql = "SELECT population, max(issued) FROM provenance WHERE model = 'official' "
    sql += "AND kind = 'issued' AND problem IS NULL GROUP BY ALL"
    return dict(connection.execute(sql).fetchall())


def still_out(connection: Connection, today: date) -> Rows:
    """`sites` is empty where nothing of the season has come."""
    return select(
        connection,
        """SELECT population, source, year, season, due, expected_sites,
                  coalesce(list(site ORDER BY site) FILTER (site IS NOT NULL), []) AS sites
           FROM outstanding WHERE site IS NOT NULL OR due <= ? GROUP BY ALL ORDER BY ALL""",
        [today],
    )


def sites_within_range(connection: Connection) -> Rows:
    """Of each scored forecast as it first went out, the newest first."""
    return select(
        connection,
        """SELECT population, issued, year, season, round(value * n)::INT AS within, n AS sites
           FROM provenance JOIN first_out USING (forecast_id) JOIN score_values USING (forecast_id)
           WHERE model = 'official' AND kind = 'issued' AND NOT backdated
                 AND level = 'site' AND metric = 'coverage90'
           ORDER BY year DESC, issued DESC, population, season""",
    )


def regions(connection: Connection, population: str) -> list[str]:
    sql = "SELECT DISTINCT region FROM observations WHERE population = ? ORDER BY ALL"
    return [region for (region,) in connection.execute(sql, [population]).fetchall() if region]


def files_in_use(connection: Connection) -> Rows:
    return select(
        connection,
        """SELECT delivery_id, source, file, archived_as, ingested_at::DATE AS ingested
           FROM inputs.deliveries WHERE precedence IS NOT NULL
           ORDER BY ingested_at DESC, delivery_id DESC""",
    )


def doubt_wordings(connection: Connection, language: str) -> dict[tuple[str, str], str]:
    """By population and doubt, as the newest forecast with that doubt worded it."""
    sql = """SELECT population, doubt_id,
                    arg_max(CASE ? WHEN 'nb' THEN message_nb ELSE message_en END, issued)
             FROM newest_officials JOIN doubt_values USING (forecast_id) GROUP BY ALL"""
    return {row[:2]: row[2] for row in connection.execute(sql, [language]).fetchall()}


def table(connection: Connection, name: str) -> tuple[list[str], list[tuple[Any, ...]]]:
    result = connection.execute(f"{TABLES[name]} ORDER BY ALL")
    return [column[0] for column in result.description], result.fetchall()
