# A project: the jobs, who can do them, and how long they take.
# `schedopt schema` prints a JSON Schema with which an editor can complete and check this file.
name: sales-refresh
time_unit: minutes
deadline: 80               # from the start; with a `start`, it may be a timestamp
# start: 2027-01-04T02:00:00+01:00    # results then carry clock times too

performers:                # clusters, warehouses, pool slots or crews: one job at a time each
  - {id: worker, count: 2} # worker-1 and worker-2
  - {id: warehouse, speed: 2}

jobs:
  # Anyone can do a job with a `duration`, in that time divided by their speed.
  - id: fetch_orders
    duration: 24
  - id: fetch_customers
    duration: 14
    release: 10            # cannot start sooner

  # A range says that the time is uncertain. Plans use its mean, and `schedopt risk` all of it.
  - id: fetch_clicks
    duration: {min: 30, likely: 36, max: 60}

  # With `durations`, only those named can do the job, each in its own time.
  - id: join_orders
    after: [fetch_orders, fetch_customers]
    durations:
      worker: 40
      warehouse: {min: 14, likely: 18, max: 34}

  # Members of a team add their speeds.
  - id: count_visits
    after: [fetch_clicks]
    duration: {min: 40, max: 64}
    max_team: 2

  - id: forecast
    after: [join_orders]
    durations: {worker: 26}
  - id: dashboards
    after:
      - count_visits
      - {job: join_orders, lag: 5}    # at least 5 minutes after it
    duration: 20m

  # A milestone takes no time and no performer.
  - id: ready
    after: [forecast, dashboards]
    duration: 0
