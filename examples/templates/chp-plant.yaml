# A gas engine that sells its power, and a tank that keeps its heat for later. The figures are made up.
name: CHP plant
currency: EUR
circuits:
  - {id: heat-network, carrier: heat}
assets:
  - {id: pumps, type: load, power: 25}
  - id: customers
    type: load
    circuit: heat-network
    power:
      default: 240
      periods:
        - {from: "05:00", to: "22:00", value: 350}
        - {from: "06:00", to: "09:00", value: 520}
        - {from: "17:00", to: "20:00", value: 500}
  - id: engine
    type: generator
    max_power: 400
    min_power: 200
    cost: {constant: 8, linear: 0.125}
    heat: {to: heat-network, ratio: 1.15}
    commitment: {min_up_hours: 2, min_down_hours: 1, startup_cost: 12}
    emissions: {co2: {linear: 0.5}}
  - id: boiler
    type: generator
    circuit: heat-network
    max_power: 700
    cost: {linear: 0.055}
    emissions: {co2: {linear: 0.22}}
  - id: tank
    type: storage
    circuit: heat-network
    capacity: 1800
    max_charge: 500
    max_discharge: 500
    self_discharge: 0.002
    min_soc: 0.1
  - id: grid
    type: grid
    import_price: 0.22
    export_price:
      default: 0.05
      periods:
        - {from: "06:00", to: "10:00", value: 0.14}
        - {from: "16:00", to: "20:00", value: 0.17}
    emissions: {co2: 0.35}
