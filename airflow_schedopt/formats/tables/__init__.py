"""Task lists, estimates and schedules as CSV, TSV and xlsx tables."""
