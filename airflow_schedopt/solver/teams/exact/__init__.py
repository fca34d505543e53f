"""Two kinds of branch and bound. Each finds a plan under a threshold or shows that none exists."""
