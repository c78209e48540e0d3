"""Rules for which unit goes to which call."""
