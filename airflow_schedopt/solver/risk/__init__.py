"""A fixed plan under uncertain durations: its simulation, and the search for safer ones.

Each sample goes through the solver's own timing, then a backward pass that marks critical jobs.

Scoring every plan reaches about 5 jobs on 2 performers or 4 on 3 with no links and any teams, and
further with links, smaller teams or a few scenarios. With ranges, passes of more and more samples
drop the plans furthest behind the front.

Otherwise the search starts from the given plan, the solver's plan for mean durations, and its plan
for durations padded by their standard deviations. Annealing reorders jobs, exchanges them between
performers and changes teams, mostly at jobs that are often critical, on samples that are renewed
every round. Most of the time goes to the user's rule, and the rest to the two ends of the front.
"""
