"""What dashboards and accountants read, over many flights."""
