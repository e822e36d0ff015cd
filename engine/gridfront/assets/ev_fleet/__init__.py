"""Vehicles that charge on arrival. They resolve to a load, which has the parts and the audit."""
