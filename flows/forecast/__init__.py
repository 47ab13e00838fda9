"""From records to fits, forecasts and their scores."""
