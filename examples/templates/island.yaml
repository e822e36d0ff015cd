# A village with no grid: solar panels, a battery and two diesel sets. The figures are made up.
name: Island
currency: USD
assets:
  - id: village
    type: load
    power:
      default: 35
      periods:
        - {from: "06:00", to: "18:00", value: 60}
        - {from: "18:00", to: "22:00", value: 110}
    shed_cost: 5
  - id: solar
    type: renewable
    available:
      default: 0
      periods:
        - {from: "07:00", to: "09:00", value: 27}
        - {from: "09:00", to: "11:00", value: 81}
        - {from: "11:00", to: "15:00", value: 117}
        - {from: "15:00", to: "17:00", value: 72}
        - {from: "17:00", to: "19:00", value: 18}
  - id: battery
    type: storage
    capacity: 300
    max_charge: 120
    max_discharge: 120
    charge_efficiency: 0.95
    discharge_efficiency: 0.95
    min_soc: 0.2
    wear_cost: 0.04
  - id: small-diesel
    type: generator
    max_power: 60
    min_power: 18
    cost: {constant: 4, linear: 0.36}
    commitment: {min_up_hours: 1, startup_cost: 4}
    emissions: {co2: {constant: 8, linear: 0.66}}
  - id: large-diesel
    type: generator
    max_power: 120
    min_power: 36
    cost: {constant: 7, linear: 0.36}
    commitment: {min_up_hours: 1, startup_cost: 7}
    emissions: {co2: {constant: 14, linear: 0.66}}
