"""Reports over many flights, for dashboards and accountants."""
