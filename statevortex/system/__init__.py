"""What a model, a structure and a controller are."""
