# A shop's nightly warehouse load: extract, clean, model, publish. It starts at 02:00 and the
# dashboards must be fresh by 04:30.
name: nightly-load
time_unit: minutes
deadline: 2h 30m

performers:
  - {id: spark-large, speed: 2}
  - {id: spark-small}
  - {id: warehouse, speed: 1.5}
  - {id: loader, count: 2}        # loader-1 and loader-2: small machines beside the sources

jobs:
  # Extracts wait on their source, so a faster machine gains little.
  - id: extract_orders
    durations: {loader: {min: 14, likely: 18, max: 30}, spark-small: 20}
  - id: extract_customers
    durations: {loader: 9, spark-small: 10}
  - id: extract_products
    durations: {loader: 6, spark-small: 7}
  - id: extract_payments
    release: 20m                  # the payment provider's file comes at 02:20
    durations: {loader: {min: 8, likely: 11, max: 22}}
  - id: extract_inventory
    durations: {loader: 15, spark-small: 16}
  - id: extract_ad_spend
    durations: {loader: {min: 10, likely: 14, max: 35}}
  - id: extract_clickstream
    durations: {spark-large: {min: 13, likely: 16, max: 26}, spark-small: 30, loader: 42}

  - id: clean_orders
    after: [extract_orders]
    durations: {spark-large: 10, spark-small: 19, warehouse: {min: 11, likely: 13, max: 19}}
  - id: dedupe_customers
    after: [extract_customers]
    durations: {spark-large: 12, spark-small: 22, warehouse: 20}
  - id: clean_payments
    after: [extract_payments]
    duration: 14                  # any performer, in 14 minutes divided by its speed
  - id: filter_bots
    after: [extract_clickstream]
    durations: {spark-large: {min: 11, likely: 13, max: 20}, spark-small: 26}
  - id: sessionize
    after: [filter_bots]
    max_team: 2                   # both Spark clusters may share it
    durations:
      spark-large: {min: 24, likely: 29, max: 48}
      spark-small: {min: 48, likely: 56, max: 85}

  - id: dim_customer
    after: [dedupe_customers]
    durations: {warehouse: 9, spark-large: 12, spark-small: 20}
  - id: dim_product
    after: [extract_products]
    duration: 10
  - id: fact_orders
    after: [clean_orders, dim_customer, dim_product]
    durations: {warehouse: {min: 18, likely: 22, max: 36}, spark-large: 27, spark-small: 48}
  - id: fact_payments
    after: [clean_payments, fact_orders]
    durations: {warehouse: 11, spark-large: 14, spark-small: 24}
  - id: fact_inventory
    after: [extract_inventory, dim_product]
    durations: {warehouse: 14, spark-large: 15, spark-small: 26}
  - id: fact_sessions
    after: [sessionize, dim_customer]
    durations: {warehouse: {min: 13, likely: 16, max: 25}, spark-large: 15, spark-small: 29}

  - id: attribution
    after: [fact_sessions, fact_orders, extract_ad_spend]
    max_team: 2
    durations: {spark-large: {min: 18, likely: 23, max: 42}, spark-small: 45, warehouse: 40}
  - id: churn_features
    after: [fact_sessions, fact_payments]
    durations: {spark-large: 14, spark-small: {min: 21, likely: 25, max: 38}, warehouse: 22}
  - id: demand_forecast
    after: [fact_orders, fact_inventory]
    durations: {spark-large: {min: 15, likely: 19, max: 30}, spark-small: 36}
  - id: revenue_mart
    after: [fact_payments]
    durations: {warehouse: {min: 10, likely: 12, max: 20}, spark-large: 18}

  - id: export_to_finance
    after: [revenue_mart]
    durations: {loader: 8}
  - id: quality_checks
    after: [revenue_mart, attribution, churn_features, demand_forecast]
    durations: {warehouse: 6, spark-large: 8}
  - id: refresh_dashboards
    after: [{job: quality_checks, lag: 2}]      # replicas take two minutes to catch up
    durations: {warehouse: {min: 6, likely: 8, max: 14}}
  - {id: load_done, after: [refresh_dashboards, export_to_finance], duration: 0}
