"""The interval rules of von Hoyningen-Huene and Kiesmüller (2015)."""
