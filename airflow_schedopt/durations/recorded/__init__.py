"""What past runs, and the run under way, imply about durations. docs/risk.md has the method."""
