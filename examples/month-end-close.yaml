# Closing the books. People who share a job add up their speeds, and one who comes free may join.
name: month-end-close
time_unit: hours
deadline: 24
max_team: 2
late_join: true

performers:
  - {id: controller, speed: 1.25}
  - {id: accountant, count: 2}

jobs:
  - {id: reconcile_banks, duration: {min: 4, likely: 6, max: 11}}
  - {id: post_invoices, duration: 8}
  - {id: value_inventory, duration: {min: 5, likely: 7, max: 12}}
  - {id: run_payroll, durations: {accountant: 4}, max_team: 1}
  - {id: book_accruals, after: [post_invoices, run_payroll], duration: 5}
  - {id: match_intercompany, after: [reconcile_banks, post_invoices], duration: 6}
  - {id: consolidate, after: [book_accruals, match_intercompany, value_inventory], duration: 7}
  - {id: sign_off, after: [consolidate], durations: {controller: 2}}
