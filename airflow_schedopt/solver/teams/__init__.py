"""The search for plain projects, whose jobs share nothing but performers.

First plans come from HEFT with insertion, and from greedy teams: of the most urgent ready jobs, one
that can start soon and wastes little, whose team grows while its end plus the priced time of its
members falls. A price is what a unit of a performer's time is worth. Prices sum to 1, start from an
estimate that spreads the cheapest choices evenly, and later come from the linear program.

Rounds of annealing grow longer, so that easy questions are answered early. Each draws its own
settings, since none suit all projects. Up to 62 jobs, each round is followed by rebuilding.
"""
