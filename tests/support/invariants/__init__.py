"""What must hold after every input, judged from commands, events and the book alone."""
