# A house with PV, a battery, a car and a dishwasher, planned from noon to noon. The figures are made up.
microgrid:
  name: A house with PV, a battery and a car
  currency: EUR
  assets:
    - {id: house, type: load, power: demand}
    - id: roof
      type: renewable
      pv: {rated_power: 8, irradiance: sun, air_temperature: 22}
    - id: battery
      type: storage
      capacity: 10
      max_charge: 5
      max_discharge: 5
      charge_efficiency: 0.95
      discharge_efficiency: 0.95
      min_soc: 0.1
      wear_cost: 0.03
    - id: car
      type: ev
      capacity: 60
      max_charge: 11
      charge_efficiency: 0.92
      sessions:
        - {arrival: "18:30", departure: "07:15", arrival_soc: 0.4, target_soc: 0.8}
    - {id: dishwasher, type: flexible_load, energy: 1.5, max_power: 1, earliest: "20:00", latest: "11:00"}
    - id: grid
      type: grid
      import_price: price
      export_price: 0.08
      max_import: 14
      emissions: {co2: intensity}
horizon: {start: "2026-06-01T12:00", timezone: Europe/Berlin, days: 1}
state:
  battery: {soc: 0.6}
series:
  demand: [0.9, 0.7, 0.5, 0.5, 0.6, 1.1, 1.8, 2.1, 1.6, 1.2, 0.8, 0.5,
           0.4, 0.3, 0.3, 0.3, 0.3, 0.4, 0.9, 1.4, 0.8, 0.5, 0.5, 0.7]
  sun: [780, 800, 740, 620, 470, 310, 160, 60, 10, 0, 0, 0,
        0, 0, 0, 0, 0, 20, 90, 210, 370, 520, 650, 740]
  price: [0.19, 0.18, 0.19, 0.22, 0.26, 0.32, 0.38, 0.42, 0.39, 0.34, 0.30, 0.28,
          0.26, 0.24, 0.23, 0.22, 0.23, 0.27, 0.33, 0.36, 0.31, 0.26, 0.22, 0.20]
  intensity: [0.17, 0.16, 0.17, 0.19, 0.22, 0.26, 0.29, 0.31, 0.32, 0.33, 0.35, 0.38,
              0.41, 0.44, 0.46, 0.47, 0.45, 0.40, 0.34, 0.29, 0.25, 0.22, 0.19, 0.18]
objectives: [cost, emissions]
decision: {rule: priced, prices: {emissions: 0.1}}  # a tonne of CO2 is worth 100
solver: {points: 11}
