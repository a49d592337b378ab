"""Fees, positions, P&L and shortfall, from events. Amounts are millionths of a dollar."""
