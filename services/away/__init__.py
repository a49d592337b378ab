"""The process that plays a generated or recorded away market."""
