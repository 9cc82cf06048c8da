"""Upgrade lists as people keep them in spreadsheets, read into flights."""
