"""Looking at flights. Nothing here changes one."""
