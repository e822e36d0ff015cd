# A week of a shop with PV and a battery, planned day by day. The figures are made up.
microgrid:
  name: A shop with PV and a battery
  currency: EUR
  assets:
    - {id: shop, type: load, power: demand}
    - {id: roof, type: renewable, available: sun}
    - id: battery
      type: storage
      capacity: 40
      max_charge: 15
      max_discharge: 15
      charge_efficiency: 0.95
      discharge_efficiency: 0.95
      wear_cost: 0.02
    - {id: grid, type: grid, import_price: price, export_price: 0.06, emissions: {co2: 0.35}}
horizon: {start: "2026-03-02T00:00", timezone: Europe/Berlin, days: 7}
series:  # a row a day
  demand:
    start: "2026-03-02T00:00:00+01:00"
    step_minutes: 240
    values: [4, 6, 14, 15, 12, 5,
             4, 6, 13, 16, 12, 5,
             4, 7, 15, 15, 13, 5,
             4, 6, 14, 14, 14, 6,
             4, 7, 16, 17, 15, 6,
             4, 5, 17, 16, 8, 4,
             3, 3, 4, 4, 4, 3]
  sun:
    start: "2026-03-02T00:00:00+01:00"
    step_minutes: 240
    values: [0, 1, 16, 19, 2, 0,
             0, 0, 5, 6, 1, 0,
             0, 0, 3, 4, 0, 0,
             0, 1, 12, 15, 2, 0,
             0, 2, 20, 23, 3, 0,
             0, 2, 21, 18, 2, 0,
             0, 1, 9, 11, 1, 0]
  price:
    start: "2026-03-02T00:00:00+01:00"
    step_minutes: 240
    values: [0.19, 0.28, 0.24, 0.20, 0.38, 0.27,
             0.18, 0.31, 0.33, 0.29, 0.44, 0.28,
             0.21, 0.33, 0.36, 0.32, 0.49, 0.30,
             0.17, 0.27, 0.25, 0.22, 0.37, 0.26,
             0.16, 0.25, 0.19, 0.15, 0.35, 0.25,
             0.15, 0.18, 0.14, 0.12, 0.29, 0.23,
             0.16, 0.17, 0.17, 0.16, 0.31, 0.24]
objectives: [cost]
backtest: {days_per_plan: 1}
