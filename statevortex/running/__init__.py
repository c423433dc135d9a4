"""How a model is stepped, and marched from its start to its end."""
