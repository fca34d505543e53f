# An ordinary night: a few jobs run a little longer or shorter than the project says.
durations:
  extract_orders: {loader: 21}
  fact_orders: {warehouse: 24}
  attribution: {spark-large: 28}
  demand_forecast: {spark-large: 19}
