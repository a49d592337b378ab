"""What the rulebook fixes: citations, kinds of order, the timetable and percentages."""
