# Month end: finance's queries crowd the warehouse, and its heavy jobs take far longer.
durations:
  fact_orders: {warehouse: 70}
  fact_payments: {warehouse: 30}
