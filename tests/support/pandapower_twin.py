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
        supplied, lost = bus.get("shunt_reactive_power", 0), bus.get("shunt_losses", 0)
        if supplied or lost:
            pandapower.create_shunt(net, buses[bus["id"]], -supplied * megawatts, lost * megawatts)
    kv = network["nominal_kv"]
    for line in network["lines"]:
        ends, r, x = (buses[line["from"]], buses[line["to"]]), line["r_ohm"], line["x_ohm"]
        if "ratio" in line:
            vkr, vk = 100 * r / kv**2, 100 * abs(complex(r, x)) / kv**2
            pandapower.create_transformer_from_parameters(
                net, *ends, 1, kv * line["ratio"], kv, vkr, vk, 0, 0
            )
        else:
            pandapower.create_line_from_parameters(net, *ends, 1, r, x, c_nf_per_km=0, max_i_ka=1e3)
    pandapower.create_ext_grid(net, buses[network["reference_bus"]], network.get("reference_voltage", 1))
    for reference in network.get("other_references", []):
        pandapower.create_ext_grid(net, buses[reference["bus"]], reference.get("voltage", 1))
    return net, buses, megawatts


def power_flow(site, plan, step):
    """Voltages by bus, the losses, and the most that a reference bus lacks, from a plan's injections."""
    net, buses, megawatts = twin_of(site)
    for asset in site["assets"]:
        row = plan.assets[asset["id"]]
        active = row.power[step] - asset.get("conversion_loss", 0) * abs(row.power[step])
        reactive = row.reactive_power[step] if row.reactive_power else 0
        pandapower.create_sgen(net, buses[asset["bus"]], active * megawatts, reactive * megawatts)
    pandapower.runpp(net, numba=False, tolerance_mva=1e-10)
    voltages = {name: net.res_bus.vm_pu[index] for name, index in buses.items()}
    lack = max(abs(complex(*row)) for row in net.res_ext_grid.to_numpy()) / megawatts
    losses = net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum() + net.res_shunt.p_mw.sum()
    return voltages, losses / megawatts, lack
