"""The award feed, the logs and the intake stream."""
