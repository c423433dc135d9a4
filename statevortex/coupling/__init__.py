"""How structures and a controller join an aerodynamic model."""
