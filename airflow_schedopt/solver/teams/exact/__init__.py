"""Two kinds of branch and bound. Each finds a plan under a threshold or shows that none exists.

Refuting ever higher makespans raises the bound even when the search cannot finish, and a plan found
on the way lowers the threshold. Both kinds treat identical performers as one choice.

`choices` applies where teams start together, with at most 62 performers and 8,000 teams in all.
`timeline` takes the rest, such as late joins or teams from a large pool. It proves much less in the
same time, and gives up at a node with some 300,000 teams.
"""
