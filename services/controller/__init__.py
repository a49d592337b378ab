"""The controller: the clock, the calendar, halts, and the operator's socket."""
