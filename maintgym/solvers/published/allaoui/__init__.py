"""The method of Allaoui, Artiba, Goncalves and Elmaghraby."""
