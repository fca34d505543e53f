"""A fixed plan under uncertain durations: its simulation, and the search for safer ones."""
