"""Rules for the hospital and the cardiology team of an angioplasty patient."""
