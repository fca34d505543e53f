# Newer knowledge, laid over the project's own durations. Every key is optional.
durations:
  fetch_orders: 26
  join_orders: {warehouse: 21}    # make this 70 to see the plan become unstable

# unavailable: [worker-2]         # takes no new work

# In mid-run, say what has happened. Only the rest is planned again.
# now: 20
# progress:
#   fetch_orders: {team: [warehouse], start: 0, end: 13}    # done
#   fetch_clicks: {team: [worker-1], start: 0}              # running
