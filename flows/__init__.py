"""Settings and the Prefect flows, where the other packages meet."""
