"""What happens to a whole book: sessions, auctions' ends, halts, bands and corporate actions."""
