"""The report: events are summed up as they pass, and the sums are drawn as one HTML page."""
