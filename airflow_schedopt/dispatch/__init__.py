"""The rule of a scheduler that starts jobs by priority, and the search for priorities."""
