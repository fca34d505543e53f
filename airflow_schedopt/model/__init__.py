"""Projects, estimates and schedules as plain data, with their validation."""
