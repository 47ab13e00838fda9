"""From stored forecasts to the report, the mail and exports."""
