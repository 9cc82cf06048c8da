"""The background jobs that every process runs."""
