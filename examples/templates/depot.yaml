# A depot whose four vans share one fuse. The figures are made up.
name: Depot
currency: EUR
circuits:
  - {id: chargers, max_in: 44}
assets:
  - id: offices
    type: load
    power:
      default: 6
      periods:
        - {from: "07:00", to: "18:00", value: 24, days: [mon, tue, wed, thu, fri]}
  - id: van-1
    type: ev
    circuit: chargers
    capacity: 75
    max_charge: 22
    min_charge: 4.14
    charge_efficiency: 0.92
    sessions:
      - {arrival: "17:00", departure: "06:00", arrival_soc: 0.3, target_soc: 0.9, repeat: [mon, tue, wed, thu, fri], defer: true}
  - id: van-2
    type: ev
    circuit: chargers
    capacity: 75
    max_charge: 22
    min_charge: 4.14
    charge_efficiency: 0.92
    sessions:
      - {arrival: "17:00", departure: "06:00", arrival_soc: 0.3, target_soc: 0.9, repeat: [mon, tue, wed, thu, fri], defer: true}
  - id: van-3
    type: ev
    circuit: chargers
    capacity: 75
    max_charge: 22
    min_charge: 4.14
    charge_efficiency: 0.92
    sessions:
      - {arrival: "20:30", departure: "07:30", arrival_soc: 0.3, target_soc: 0.9, repeat: [mon, tue, wed, thu, fri], defer: true}
  - id: van-4
    type: ev
    circuit: chargers
    capacity: 75
    max_charge: 22
    min_charge: 4.14
    charge_efficiency: 0.92
    sessions:
      - {arrival: "20:30", departure: "07:30", arrival_soc: 0.3, target_soc: 0.9, repeat: [mon, tue, wed, thu, fri], defer: true}
  - id: grid
    type: grid
    import_price:
      default: 0.24
      periods:
        - {from: "16:00", to: "21:00", value: 0.36}
        - {from: "00:00", to: "05:00", value: 0.15}
    max_import: 70
    emissions: {co2: 0.3}
