"""The search for plain projects, whose jobs share nothing but performers."""
