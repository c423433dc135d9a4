"""What a user's tables hold: airfoils, motions, loads, polars, pressures and modes."""
