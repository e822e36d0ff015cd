"""Stochastic dynamic programming: the rule with the least expected cost for one store.

The state is the store's level, the billed peak so far and the recent forecast error, as in Le Franc et al.,
"EMSx: a numerical benchmark for energy management systems", doi:10.1007/s12667-020-00417-5.
"""
