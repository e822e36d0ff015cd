# A house with solar panels, a battery and a car, on a day and night tariff. The figures are made up.
name: House
currency: EUR
assets:
  - id: household
    type: load
    power:
      default: 0.4
      periods:
        - {from: "06:30", to: "08:30", value: 1.2}
        - {from: "17:00", to: "22:00", value: 1.5}
  - id: solar
    type: renewable
    available:
      default: 0
      periods:
        - {from: "07:00", to: "09:00", value: 1.2}
        - {from: "09:00", to: "11:00", value: 3.6}
        - {from: "11:00", to: "15:00", value: 5.2}
        - {from: "15:00", to: "17:00", value: 3.2}
        - {from: "17:00", to: "19:00", value: 0.8}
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
    min_charge: 4.14
    charge_efficiency: 0.92
    sessions:
      - {arrival: "18:30", departure: "07:15", arrival_soc: 0.55, target_soc: 0.8, repeat: daily, defer: true}
  - id: grid
    type: grid
    import_price:
      default: 0.34
      periods:
        - {from: "00:00", to: "06:00", value: 0.19}
    export_price: 0.08
    max_import: 14
    emissions: {co2: 0.35}
