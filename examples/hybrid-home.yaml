# A house on a March day, with PV and a battery behind one hybrid inverter, and a heat pump that warms the
# rooms and a water tank. The figures are made up.
microgrid:
  name: A house with a hybrid inverter and a heat pump
  currency: EUR
  circuits:
    - {id: inverter, max_in: 5, max_out: 5, efficiency_in: 0.96, efficiency_out: 0.97}
    - {id: heating, carrier: heat}
  assets:
    - {id: household, type: load, power: demand}
    - {id: roof, type: renewable, available: sun, circuit: inverter}
    - id: battery
      type: storage
      circuit: inverter
      capacity: 10
      max_charge: 5
      max_discharge: 5
      charge_efficiency: 0.97
      discharge_efficiency: 0.97
      min_soc: 0.1
      initial_soc: 0.3
      wear_cost: 0.03
      charge_from_grid: false
    - id: heat-pump
      type: heat_pump
      to: heating
      max_power: 3
      min_power: 0.6
      cop: {default: 3, periods: [{from: "10:00", to: "17:00", value: 3.6}]}
      commitment: {startup_cost: 0.03}
    - id: rooms
      type: building
      circuit: heating
      capacity: 9
      loss: 0.18
      initial_temperature: 20.5
      ambient: outdoors
      gains: 0.4
      min_temperature: 20
      max_temperature: 22
    - id: hot-water
      type: load
      circuit: heating
      power: {default: 0, periods: [{from: "06:00", to: "08:00", value: 2}, {from: "19:00", to: "21:00", value: 1.5}]}
    - {id: tank, type: storage, circuit: heating, capacity: 10, max_charge: 6, max_discharge: 6, self_discharge: 0.01}
    - id: grid
      type: grid
      # The spot price is per MWh. Fees are added to it, and then 19 % tax.
      import_price: {sum: [{sum: [spot], scale: 0.001}, 0.15], scale: 1.19}
      export_price: 0.08
      max_import: 14
      emissions: {co2: 0.35}
horizon: {start: "2026-03-10", timezone: Europe/Berlin, days: 1}
series:
  demand: [0.3, 0.3, 0.3, 0.3, 0.3, 0.4, 0.9, 1.4, 0.8, 0.5, 0.5, 0.7,
           0.9, 0.7, 0.5, 0.5, 0.6, 1.1, 1.8, 2.1, 1.6, 1.2, 0.8, 0.5]
  sun: [0, 0, 0, 0, 0, 0, 0, 0.4, 1.8, 3.6, 5.2, 6.2, 6.5, 6.1, 5.0, 3.3, 1.5, 0.3, 0, 0, 0, 0, 0, 0]
  outdoors: [2, 1, 1, 0, 0, 0, 0, 1, 3, 5, 7, 8, 9, 10, 10, 9, 8, 7, 5, 4, 4, 3, 3, 2]
  spot: [78, 70, 64, 62, 66, 84, 135, 172, 150, 104, 72, 51, 40, 38, 52, 81, 118, 176, 214, 198, 150, 118, 99, 85]
objectives: [cost]
