"""A request's network in pandapower, as an independent reference."""

import pandapower


def twin_of(site):
    """The buses, lines and shunts. Gives the net, its buses by id, and MW per unit of power."""
    network, net = site["network"], pandapower.create_empty_network()
    megawatts = 1 if site.get("power_unit") == "MW" else 1e-3
    buses = {}
    for bus in network["buses"]:
        limits = {"min_vm_pu": bus.get("min_voltage", 0.9), "max_vm_pu": bus.get("max_voltage", 1.1)}
        buses[bus["id"]] = pandapower.create_bus(net, network["nominal_kv"], **limits)
        if shunt := bus.get("shunt_reactive_power"):
            pandapower.create_shunt(net, buses[bus["id"]], q_mvar=-shunt * megawatts)
    for line in network["lines"]:
        ends = buses[line["from"]], buses[line["to"]]
        pandapower.create_line_from_parameters(
            net, *ends, 1, line["r_ohm"], line["x_ohm"], c_nf_per_km=0, max_i_ka=1e3
        )
    pandapower.create_ext_grid(net, buses[network["reference_bus"]], network.get("reference_voltage", 1))
    return net, buses, megawatts


def power_flow(site, plan, step):
    """Voltages by bus, the lines' losses, and what the reference bus lacks, from a plan's injections."""
    net, buses, megawatts = twin_of(site)
    for asset in site["assets"]:
        row = plan.assets[asset["id"]]
        active = row.power[step] - asset.get("conversion_loss", 0) * abs(row.power[step])
        reactive = row.reactive_power[step] if row.reactive_power else 0
        pandapower.create_sgen(net, buses[asset["bus"]], active * megawatts, reactive * megawatts)
    pandapower.runpp(net, numba=False, tolerance_mva=1e-10)
    voltages = {name: net.res_bus.vm_pu[index] for name, index in buses.items()}
    lack = abs(complex(*net.res_ext_grid.iloc[0])) / megawatts
    return voltages, net.res_line.pl_mw.sum() / megawatts, lack
