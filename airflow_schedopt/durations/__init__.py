"""What durations may be: ranges, scenarios, and what recorded runs and progress imply."""
