"""Where and when calls arise, and what each of them takes."""
