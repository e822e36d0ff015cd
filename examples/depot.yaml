# A depot whose six vans charge on two rows of chargers. Each row has a fuse, and both share the yard's.
# It is planned for two working days. The figures are made up.
microgrid:
  name: A depot with sub-circuits
  currency: EUR
  circuits:
    - {id: yard, max_in: 55}
    - {id: north-row, parent: yard, max_in: 33}
    - {id: south-row, parent: yard, max_in: 33}
  assets:
    - id: offices
      type: load
      power: {default: 6, periods: [{from: "07:00", to: "18:00", days: [mon, tue, wed, thu, fri], value: 24}]}
    - &van
      id: van-1
      type: ev
      circuit: north-row
      capacity: 75
      max_charge: 22
      min_charge: 4.2
      charge_efficiency: 0.92
      sessions:
        - {arrival: "17:00", departure: "06:00", arrival_soc: 0.25, target_soc: 0.9, repeat: &weekdays [mon, tue, wed, thu, fri]}
    - {<<: *van, id: van-2}
    - <<: *van
      id: van-3
      sessions: &late
        - {arrival: "20:30", departure: "07:30", arrival_soc: 0.35, target_soc: 0.9, repeat: *weekdays}
    - {<<: *van, id: van-4, circuit: south-row}
    - {<<: *van, id: van-5, circuit: south-row, sessions: *late}
    - {<<: *van, id: van-6, circuit: south-row, sessions: *late}
    - id: grid
      type: grid
      import_price:
        default: 0.24
        periods:
          - {from: "16:00", to: "21:00", value: 0.36}
          - {from: "00:00", to: "05:00", value: 0.15}
      max_import: 70
      emissions: {co2: 0.3}
horizon: {start: "2026-06-01T12:00", timezone: Europe/Amsterdam, hours: 48, step_minutes: 30}
objectives: [cost]
