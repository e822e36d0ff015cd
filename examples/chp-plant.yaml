# A small heat network on a winter day. A gas engine gives electricity and heat, a tank lets it follow the
# market, and a boiler covers the rest. The figures are made up.
microgrid:
  name: A CHP plant with a tank
  currency: EUR
  circuits:
    - {id: network, carrier: heat}
  assets:
    - {id: pumps, type: load, power: 25}
    - {id: customers, type: load, circuit: network, power: heat}
    - id: engine
      type: generator
      min_power: 200
      max_power: 400
      cost: {constant: 8, linear: 0.115}
      om_cost: 0.012
      emissions: {co2: {linear: 0.5}}
      heat: {to: network, ratio: 1.15}
      commitment: {min_up_hours: 2, min_down_hours: 1, startup_cost: 12}
      daily_limits: {starts: 3}
    - id: boiler
      type: generator
      circuit: network
      max_power: 700
      cost: {linear: 0.055}
      emissions: {co2: {linear: 0.22}}
    - {id: rod, type: heat_pump, to: network, max_power: 150, cop: 0.99}
    - id: tank
      type: storage
      circuit: network
      capacity: 1800
      max_charge: 500
      max_discharge: 500
      self_discharge: 0.002
      min_soc: 0.1
    - id: grid
      type: grid
      import_price: {sum: [spot, 0.03]}
      export_price: spot
      emissions: {co2: 0.35}
horizon: {start: "2026-01-20", timezone: Europe/Copenhagen, days: 1}
series:
  heat: [240, 230, 230, 240, 280, 380, 520, 560, 480, 400, 360, 330,
         320, 310, 320, 350, 420, 500, 520, 480, 420, 360, 300, 260]
  spot: [0.041, 0.028, 0.012, 0.009, 0.021, 0.052, 0.098, 0.151, 0.163, 0.121, 0.084, 0.062,
         0.055, 0.058, 0.071, 0.102, 0.149, 0.198, 0.187, 0.139, 0.096, 0.074, 0.058, 0.047]
objectives: [cost, emissions]
solver: {points: 7}
