"""Rules for where idle units wait."""
