"""The search for projects with resources, other links than finish-to-start, or leads."""
