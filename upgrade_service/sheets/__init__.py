"""Upgrade lists and passenger lists, as people keep them in spreadsheets."""
