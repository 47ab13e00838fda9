"""The flows, tasks, workers and schedule: all that imports Prefect."""
