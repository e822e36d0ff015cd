# A workshop whose battery shaves the monthly peak. The figures are made up.
name: Workshop
currency: EUR
assets:
  - id: machines
    type: load
    power:
      default: 15
      periods:
        - {from: "07:00", to: "17:00", value: 70, days: [mon, tue, wed, thu, fri]}
        - {from: "08:00", to: "10:00", value: 120, days: [mon, tue, wed, thu, fri]}
  - id: solar
    type: renewable
    available:
      default: 0
      periods:
        - {from: "07:00", to: "09:00", value: 9}
        - {from: "09:00", to: "11:00", value: 27}
        - {from: "11:00", to: "15:00", value: 39}
        - {from: "15:00", to: "17:00", value: 24}
        - {from: "17:00", to: "19:00", value: 6}
  - id: battery
    type: storage
    capacity: 150
    max_charge: 80
    max_discharge: 80
    charge_efficiency: 0.95
    discharge_efficiency: 0.95
    min_soc: 0.1
    wear_cost: 0.02
  - id: grid
    type: grid
    import_price:
      default: 0.17
      periods:
        - {from: "07:00", to: "20:00", value: 0.26, days: [mon, tue, wed, thu, fri]}
    export_price: 0.06
    max_import: 200
    demand_charges:
      - {id: monthly-peak, price: 12, interval_minutes: 15}
    emissions: {co2: 0.35}
